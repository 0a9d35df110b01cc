//! The choice of method by shape and layout.

use super::isa::Simd;
use super::modulus::{MIXED_RUN, Modulus};
use super::tiles::NarrowTiles;
use super::{dots, rows};
use crate::MatRef;
use crate::product::operands::{Input, Output, has_contiguous_rows};
use crate::product::packed;
use crate::product::tuning::Tuning;

/// Up to this many multiply-adds, filling vectors would cost more than it saves.
const TINY: usize = 32;

/// Up to this many rows, reading the right operand for each group beats packing it.
const FEW_ROWS: usize = 8;

/// Multiplies on the calling thread. The shapes match and are not empty.
#[inline(always)]
pub(super) fn multiply<S: Simd>(
    simd: S,
    c: &mut Output<u16>,
    a: MatRef<u16>,
    b: Input<u16>,
    tuning: Tuning,
) {
    let (m, k, n) = (a.rows(), a.cols(), b.cols());
    if (m * k).saturating_mul(n) <= TINY {
        one_by_one(simd.modulus(), c, a, b);
    } else if 6 * n <= S::BLOCKING.tile[1].max(6) && k >= n * S::WORDS && has_contiguous_rows(a) {
        dots::multiply(simd, c, a, b);
    } else if (m <= FEW_ROWS || k <= 2 * MIXED_RUN) && b.scattered().is_none() {
        rows::multiply(simd, c, a, b);
    } else {
        packed::multiply(NarrowTiles(simd), c, a, b, tuning);
    }
}

fn one_by_one(modulus: Modulus, c: &mut Output<u16>, a: MatRef<u16>, b: Input<u16>) {
    c.prepare_to_add();
    for row in 0..a.rows() {
        for (col, entry) in c.row(row).iter_mut().enumerate() {
            for k in 0..a.cols() {
                *entry = modulus.remainder(
                    u32::from(*entry) + u32::from(a.get(row, k)) * u32::from(b.get(k, col)),
                );
            }
        }
    }
}
