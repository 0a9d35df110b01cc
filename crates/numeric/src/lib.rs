//! Integers and floats to residues and back.
//!
//! A product of [`Array`]s becomes a batch of integer matrix chains, to be multiplied modulo one
//! or more primes, the *lanes*. An [`Operand`] gives the residues of one input, and an
//! [`Assembler`] turns those of the product into an [`Outcome`]: exact for integers, within a
//! proven bound for floats. Scales and lanes come from the data if one owner sees all of it
//! ([`Conversion`]), and otherwise from public bounds ([`Agreement`]).
//! [`PolynomialConversion`] does the same for one owner's sum of products, such as `A@B + C`, a
//! [`Compiler`] for any other [`Expression`], and
//! [`WeightedSumEncoding`] for sums of the rows of a stored matrix.
//!
//! ```
//! use crossalign_numeric::{Array, Conversion, Options, Patch, Rectangle, Strides};
//!
//! let inputs = [Array::from_rows(&[[-1.5]])?, Array::from_rows(&[[4.0]])?];
//! let conversion = Conversion::chain(&inputs, Options::default())?;
//! let (lanes, strides) = (0..conversion.lanes(), Strides { row: 1, lane: 1 });
//! let area = Rectangle { item: 0, rows: 0..1, cols: 0..1 };
//! let (mut a, mut b) = ([0_u16; 8], [0_u16; 8]);
//! conversion.operands()[0].read(lanes.clone(), &area, &mut a, strides);
//! conversion.operands()[1].read(lanes.clone(), &area, &mut b, strides);
//! for (lane, prime) in lanes.clone().zip(Options::default().width.primes()) {
//!     a[lane] = (u64::from(a[lane]) * u64::from(b[lane]) % prime) as u16;
//! }
//! let mut assembler = conversion.assembler();
//! assembler.write(lanes, &[Patch { area, values: &a, strides }]);
//! assembler.keep();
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
mod crt;
mod declared;
mod element;
mod entries;
mod error;
mod expression;
pub mod ids;
mod join;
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
mod program;
mod residues;
mod scales;
mod target;
mod weighted_sum;

pub use alignment::{Alignment, Misaligned};
pub use array::{Array, MAX_AXES, MAX_ENTRIES, entry_count};
pub use assembler::{Assembler, Outcome, Plausibility};
pub use bound::Bound;
pub use bytes::{entry_bytes, from_bytes, snapshot, to_bytes};
pub use chain::{Agreement, Conversion, Form, Geometry};
pub use crossalign_codec::Term;
pub use crossalign_field::{LaneWidth, Strides};
pub use declared::Declared;
pub use element::{DType, Element, Values};
pub use entries::Checksum;
pub use error::{NumericError, Variable};
pub use expression::Expression;
pub use half::{bf16, f16};
pub use join::Patch;
pub use labels::{LabelMatch, Labels};
pub use layout::Rectangle;
pub use memory::fits_in_memory;
pub use num_bigint::BigInt;
pub use operand::Operand;
pub use options::{Options, Precision};
pub use polynomial::PolynomialConversion;
pub use program::{
    Compiled, Compiler, LabelAxis, LabelFlow, MeasuredInputs, Meeting, Selection, StepLimits,
    check_padding,
};
pub use weighted_sum::WeightedSumEncoding;

/// The most inputs in one product.
pub const MAX_INPUTS: usize = 128;
