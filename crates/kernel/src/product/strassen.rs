//! Strassen's seven products as lists of signed blocks.
//!
//! The sums of blocks are formed while packing, and each finished tile goes straight to every block
//! of the result that needs it, so there are no temporary matrices. Used in this way, Strassen's own
//! formulas beat Winograd's variant: they name 12 blocks of each matrix rather than 14.

/// A third level would read each operand 27 times, which costs what it saves.
const MAX_LEVELS: u32 = 2;

/// A quadrant's row and column, and whether it is subtracted.
type Quadrant = (usize, usize, bool);

const fn plus(row: usize, col: usize) -> Quadrant {
    (row, col, false)
}

const fn minus(row: usize, col: usize) -> Quadrant {
    (row, col, true)
}

/// For each product, the quadrants of the left operand, the right operand and the result.
#[rustfmt::skip]
const PRODUCTS: [[&[Quadrant]; 3]; 7] = [
    [&[plus(0, 0), plus(1, 1)],  &[plus(0, 0), plus(1, 1)],  &[plus(0, 0), plus(1, 1)]],
    [&[plus(1, 0), plus(1, 1)],  &[plus(0, 0)],              &[plus(1, 0), minus(1, 1)]],
    [&[plus(0, 0)],              &[plus(0, 1), minus(1, 1)], &[plus(0, 1), plus(1, 1)]],
    [&[plus(1, 1)],              &[plus(1, 0), minus(0, 0)], &[plus(0, 0), plus(1, 0)]],
    [&[plus(0, 0), plus(0, 1)],  &[plus(1, 1)],              &[plus(0, 1), minus(0, 0)]],
    [&[plus(1, 0), minus(0, 0)], &[plus(0, 0), plus(0, 1)],  &[plus(1, 1)]],
    [&[plus(0, 1), minus(1, 1)], &[plus(1, 0), plus(1, 1)],  &[plus(0, 0)]],
];

/// A block, by its first entry. Whatever lies past the edge of the matrix counts as zero.
#[derive(Clone, Copy, Default)]
pub(crate) struct Term {
    pub row: usize,
    pub col: usize,
    pub negative: bool,
}

/// A signed sum of blocks, of which the first is positive.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    terms: [Term; 1 << MAX_LEVELS],
    len: usize,
}

impl Terms {
    fn whole() -> Self {
        Self { terms: Default::default(), len: 1 }
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[Term] {
        &self.terms[..self.len]
    }

    /// The same sum, starting `rows` further down and `cols` further right.
    #[inline(always)]
    pub fn offset(mut self, rows: usize, cols: usize) -> Self {
        for term in &mut self.terms {
            term.row += rows;
            term.col += cols;
        }
        self
    }

    /// Replaces each block by some of its quadrants, which measure `rows` by `cols`.
    fn refine(&self, quadrants: &[Quadrant], rows: usize, cols: usize) -> Self {
        let mut refined = Self { len: 0, ..*self };
        for term in self.as_slice() {
            for &(down, right, negative) in quadrants {
                refined.terms[refined.len] = Term {
                    row: term.row + down * rows,
                    col: term.col + right * cols,
                    negative: term.negative != negative,
                };
                refined.len += 1;
            }
        }
        refined
    }
}

/// How often to halve a product, given as rows, inner length and columns.
pub(crate) fn levels(shape: [usize; 3], cutoff: usize) -> u32 {
    let shortest = shape[0].min(shape[1]).min(shape[2]);
    (0..MAX_LEVELS).take_while(|level| shortest >> level >= cutoff).count() as u32
}

/// The terms of the left operand, the right operand and the result, for each of the `7^levels`
/// products of blocks of the given shape.
pub(crate) fn products(
    [rows, inner, cols]: [usize; 3],
    levels: u32,
) -> impl Iterator<Item = [Terms; 3]> {
    (0..7usize.pow(levels)).map(move |index| {
        (0..levels).rev().fold([Terms::whole(); 3], |[a, b, c], level| {
            let [left, right, result] = PRODUCTS[index / 7usize.pow(level) % 7];
            [
                a.refine(left, rows << level, inner << level),
                b.refine(right, inner << level, cols << level),
                c.refine(result, rows << level, cols << level),
            ]
        })
    })
}
