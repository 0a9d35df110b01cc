//! Cells that hold no value, and what fills them.

use super::number::float;
use super::placeholder::{is_any, is_missing};

pub(crate) fn is_gap(cell: &str) -> bool {
    cell.is_empty() || is_missing(cell) || is_any(cell, &["nan", "-nan"])
}

/// Whether the cell is the negative number that its format writes for a gap.
#[inline]
pub(crate) fn stands_for_gap(cell: &str, gap: Option<f64>) -> bool {
    gap.is_some() && cell.starts_with('-') && float(cell) == gap
}

/// Puts each column's mean at the places `gaps`, which hold zeros. It fails with a column of gaps alone.
pub(crate) fn fill_with_means(
    values: &mut [f64],
    columns: usize,
    gaps: &[usize],
) -> Result<(), usize> {
    let mut counts = vec![values.len() / columns; columns];
    gaps.iter().for_each(|place| counts[place % columns] -= 1);
    counts.iter().position(|&count| count == 0).map_or(Ok(()), Err)?;
    // Neumaier's sum, of terms that are scaled by a power of two so that it cannot overflow.
    let (scale, mut sums) = (
        ((values.len() / columns).next_power_of_two() as f64).recip(),
        vec![(0.0_f64, 0.0); columns],
    );
    for row in values.chunks(columns) {
        for ((sum, lost), term) in sums.iter_mut().zip(row.iter().map(|value| value * scale)) {
            let next = *sum + term;
            *lost +=
                if sum.abs() >= term.abs() { (*sum - next) + term } else { (term - next) + *sum };
            *sum = next;
        }
    }
    for &place in gaps {
        let (sum, lost) = sums[place % columns];
        values[place] = (sum + lost) / counts[place % columns] as f64 / scale;
    }
    Ok(())
}
