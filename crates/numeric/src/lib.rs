//! Integers and floats to residues and back.
//!
//! A product of [`Array`]s becomes a batch of integer matrix chains, to be multiplied modulo one
//! to four [`WIDE_PRIMES`], the *lanes*. An [`Operand`] gives the residues of one input, and an
//! [`Assembler`] turns those of the product into an [`Outcome`]: exact for integers, within a
//! proven bound for floats. Scales and lanes come from the data if one owner sees all of it
//! ([`Conversion`]), and otherwise from public bounds ([`Agreement`]).
//! [`PolynomialConversion`] does the same for one owner's [`Expression`], such as `A@B + C`, and
//! [`WeightedSumEncoding`] for sums of the rows of a stored matrix.
//!
//! ```
//! use crossalign_numeric::{Array, Conversion, WIDE_PRIMES, Options};
//!
//! let inputs = [Array::from_rows(&[[-1.5]])?, Array::from_rows(&[[4.0]])?];
//! let conversion = Conversion::chain(&inputs, Options::default())?;
//! let mut assembler = conversion.assembler();
//! for lane in 0..conversion.lanes() {
//!     let (mut a, mut b) = ([0], [0]);
//!     conversion.operands()[0].read(lane, 0, 0..1, 0..1, &mut a, 1);
//!     conversion.operands()[1].read(lane, 0, 0..1, 0..1, &mut b, 1);
//!     let product = u128::from(a[0]) * u128::from(b[0]) % u128::from(WIDE_PRIMES[lane]);
//!     assembler.write(lane, 0, 0..1, 0..1, &[product as u64], 1);
//! }
//! assert_eq!(assembler.finish()?.array, Array::from_rows(&[[-6.0]])?);
//! # Ok::<(), crossalign_numeric::NumericError>(())
//! ```

/// Compiles a function for each common SIMD width, and picks one at run time.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx2+fma",
            "x86_64+avx2+fma"
        ))]
        $function
    };
}

mod alignment;
mod array;
mod assembler;
mod bound;
mod buffer;
mod bytes;
mod chain;
mod check;
mod element;
mod entries;
mod error;
mod labels;
mod lanes;
mod layout;
mod magnitude;
mod memory;
mod norms;
mod number;
mod operand;
mod options;
mod polynomial;
mod scales;
mod weighted_sum;

pub use alignment::{Alignment, Misaligned};
pub use array::{Array, MAX_AXES, MAX_ENTRIES, entry_count};
pub use assembler::{Assembler, Outcome, Plausibility};
pub use bound::Bound;
pub use bytes::{entry_bytes, from_bytes, snapshot, to_bytes};
pub use chain::{Agreement, Conversion, Declared, Geometry};
pub use crossalign_codec::Term;
pub use crossalign_field::WIDE_PRIMES;
pub use element::{DType, Element, Values};
pub use entries::Checksum;
pub use error::NumericError;
pub use half::{bf16, f16};
pub use labels::{LabelMatch, Labels};
pub use memory::fits_in_memory;
pub use num_bigint::BigInt;
pub use operand::Operand;
pub use options::{Options, Precision};
pub use polynomial::{Expression, PolynomialConversion};
pub use weighted_sum::WeightedSumEncoding;

/// The most inputs in one product.
pub const MAX_INPUTS: usize = 128;
