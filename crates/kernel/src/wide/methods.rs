//! Matrix products, and the choice of method by shape and layout.

use super::isa::Isa;
use super::pack::WideTiles;
use super::{dots, rows};
use crate::MatRef;
use crate::product::operands::{Input, Output, has_contiguous_rows};
use crate::product::packed;
use crate::product::tuning::Tuning;

/// Up to this many multiply-adds, choosing a method would cost more than it saves.
const TINY: usize = 256;

/// Packing does not pay if one side of a product is this short, or all are at most twice as long.
const THIN: usize = 16;

/// A way to multiply without packing the larger operand.
#[derive(Clone, Copy)]
enum Thin<'a> {
    Rows,
    Dots,
    /// Holds the right operand.
    TransposedRows(MatRef<'a, u64>),
    /// Holds the columns of the right operand.
    TransposedDots(MatRef<'a, u64>),
}

/// The thin method with the fewest estimated cycles, if one suits the shape and the layout.
fn thin_method<'a, S: Isa>(a: MatRef<u64>, b: Input<'a>) -> Option<Thin<'a>> {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    let rows_cost = |m: usize, n: usize| (m * n.div_ceil(S::LANES)).saturating_mul(2 * k + 12);
    let dots_cost = |copied: usize| {
        (m * n).saturating_mul(2 * k.div_ceil(S::LANES) + 16).saturating_add(2 * copied)
    };
    let mut best = None;
    let mut consider = |method, cost| {
        if best.is_none_or(|(_, least)| cost < least) {
            best = Some((method, cost));
        }
    };
    if (m.min(k).min(n) <= THIN || m.max(k).max(n) <= 2 * THIN) && b.scattered().is_none() {
        consider(Thin::Rows, rows_cost(m, n) + if has_contiguous_rows(a) { 0 } else { m * k });
    }
    if n <= THIN && has_contiguous_rows(a) {
        consider(Thin::Dots, dots_cost(if b.columns().is_some() { 0 } else { k * n }));
    }
    if n <= THIN
        && has_contiguous_rows(a.transpose())
        && let Input::Matrix(b) = b
    {
        consider(Thin::TransposedRows(b), rows_cost(n, m) + 2 * m * n + 64);
    }
    if m <= THIN
        && let Some(columns) = b.columns()
    {
        consider(
            Thin::TransposedDots(columns),
            dots_cost(if has_contiguous_rows(a) { 0 } else { m * k }),
        );
    }
    best.map(|(method, _)| method)
}

/// Multiplies on the calling thread. The shapes match and are not empty.
pub(crate) fn multiply<S: Isa>(isa: S, c: &mut Output, a: MatRef<u64>, b: Input, tuning: Tuning) {
    if (a.rows() * a.cols()).saturating_mul(b.cols()) <= TINY && b.scattered().is_none() {
        return rows::multiply(isa, c, a, b);
    }
    match thin_method::<S>(a, b) {
        Some(Thin::Rows) => rows::multiply(isa, c, a, b),
        Some(Thin::Dots) => dots::multiply(isa, c, a, b, false),
        Some(Thin::TransposedRows(b)) => rows::multiply_transposed(isa, c, a, b),
        Some(Thin::TransposedDots(columns)) => {
            dots::multiply(isa, c, columns, Input::Matrix(a.transpose()), true)
        }
        None => packed::multiply(WideTiles(isa), c, a, b, tuning),
    }
}
