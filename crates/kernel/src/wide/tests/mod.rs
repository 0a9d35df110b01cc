//! Every routine of every available back end against plain 128-bit arithmetic.

mod combine;
mod entrywise;
mod interface;
mod product;

use crate::{Backend, Kernel, MatRef};

const LARGEST: u64 = (1 << 51) - 129;

/// Tiny, middling and the largest primes, with some on each side of 2^50.
const PRIMES: [u64; 12] = [
    2,
    5,
    65_537,
    (1 << 31) - 1,
    (1 << 40) - 87,
    (1 << 50) - 27,
    (1 << 50) + 55,
    2_000_000_000_000_021,
    (1 << 51) - 231,
    (1 << 51) - 165,
    (1 << 51) - 139,
    LARGEST,
];

/// One prime for each way of reducing, for the costlier tests.
const FEW_PRIMES: [u64; 3] = [5, 2_000_000_000_000_021, LARGEST];

fn kernels(modulus: u64) -> impl Iterator<Item = Kernel> {
    Backend::available().into_iter().map(move |backend| Kernel::new(modulus, backend).unwrap())
}

/// Where test entries come from.
#[derive(Clone, Copy, Debug)]
enum Entries {
    /// The state of a SplitMix64 generator.
    Random(u64),
    /// Every entry is `p - 1`.
    Largest,
    /// Every word is far above the modulus.
    Unreduced,
}

const RESIDUES: [Entries; 2] = [Entries::Random(1), Entries::Largest];

impl Entries {
    fn take(&mut self, len: usize, modulus: u64) -> Vec<u64> {
        let next = || match self {
            Self::Random(state) => {
                *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
                let x = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
                let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
                (x ^ x >> 31) % modulus
            }
            Self::Largest => modulus - 1,
            Self::Unreduced => u64::MAX,
        };
        std::iter::repeat_with(next).take(len).collect()
    }
}

#[derive(Clone, Copy, Debug)]
enum Layout {
    RowMajor,
    ColumnMajor,
    /// Neither rows nor columns are contiguous.
    Scattered,
}

const LAYOUTS: [Layout; 3] = [Layout::RowMajor, Layout::ColumnMajor, Layout::Scattered];

/// A matrix with gaps in its storage, which ends at its last entry.
struct Matrix {
    data: Vec<u64>,
    shape: (usize, usize),
    strides: (usize, usize),
}

impl Matrix {
    fn new(rows: usize, cols: usize, layout: Layout, entries: &mut Entries, modulus: u64) -> Self {
        let strides = match layout {
            Layout::RowMajor => (cols + 3, 1),
            Layout::ColumnMajor => (1, rows + 1),
            Layout::Scattered => (2 * cols + 1, 2),
        };
        let len =
            if rows * cols == 0 { 0 } else { (rows - 1) * strides.0 + (cols - 1) * strides.1 + 1 };
        Self { data: entries.take(len, modulus), shape: (rows, cols), strides }
    }

    fn view(&self) -> MatRef<'_, u64> {
        MatRef::strided(&self.data, self.shape.0, self.shape.1, self.strides.0, self.strides.1)
    }
}

/// `(start + Σ x·y) mod modulus`.
fn reference(start: u64, terms: impl IntoIterator<Item = (u64, u64)>, modulus: u64) -> u64 {
    let sum: u128 = terms.into_iter().map(|(x, y)| u128::from(x) * u128::from(y)).sum();
    ((sum + u128::from(start)) % u128::from(modulus)) as u64
}
