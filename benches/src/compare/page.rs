//! The tables of `docs/performance.md`, and the statistics in them.

use std::fs;

use anyhow::{Context, Result};
use crossalign_kernel::Backend;

const PAGE: &str = "docs/performance.md";

/// Replaces what lies between a section's two markers.
pub fn rewrite(name: &str, section: &str) -> Result<()> {
    let (page, kernel) = (fs::read_to_string(PAGE)?, Backend::best().name());
    let section =
        format!("{}\n\nMeasured on a processor whose kernel is `{kernel}`.", section.trim_end());
    let page = replaced(&page, name, &section);
    Ok(fs::write(PAGE, page.with_context(|| format!("{PAGE} has no markers for {name}"))?)?)
}

fn replaced(page: &str, name: &str, section: &str) -> Option<String> {
    let (start, end) = (format!("<!-- {name} -->"), format!("<!-- /{name} -->"));
    let (before, rest) = page.split_once(&start)?;
    Some(format!("{before}{start}\n{}\n{end}{}", section.trim_end(), rest.split_once(&end)?.1))
}

/// The header and each row are cells between bars.
pub fn table(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    let rows: String = rows.into_iter().map(|row| format!("| {row} |\n")).collect();
    format!("| {header} |\n|{}\n{rows}\n", "---|".repeat(header.split('|').count()))
}

/// The median of each figure over so many rounds. Figures from one round are interleaved.
pub fn medians<const N: usize>(
    rounds: usize,
    mut round: impl FnMut() -> Result<[f64; N]>,
) -> Result<[f64; N]> {
    let rounds: Vec<[f64; N]> = (0..rounds).map(|_| round()).collect::<Result<_>>()?;
    Ok(std::array::from_fn(|figure| {
        let mut values: Vec<f64> = rounds.iter().map(|round| round[figure]).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    }))
}

pub fn mebibytes(bytes: f64) -> String {
    format!("{:.0}", bytes / f64::from(1 << 20))
}

#[test]
fn only_the_named_section_is_replaced() {
    let page = "a\n<!-- x -->\nold\n<!-- /x -->\n<!-- y -->\nkept\n<!-- /y -->\n";
    assert_eq!(replaced(page, "x", "new\n\n"), Some(page.replace("old", "new")));
    assert_eq!(replaced(page, "z", "new"), None);
}
