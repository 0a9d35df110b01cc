//! Prime fields with bulk products and uniform sampling.
//!
//! Every [`ark_ff::PrimeField`] is a [`Field`]. The four 51-bit [`Lane`] fields run on the SIMD
//! kernel; all others run on plain loops.

mod bulk;
mod cast;
mod lane;
mod mapped;
mod matrix;
mod random;
mod reference;

pub use bulk::Field;
pub use cast::{residues, residues_mut};
pub use crossalign_kernel::{Backend, KernelError, MatMut, MatRef};
pub use lane::{Canonical, LANE_MODULI, Lane};
pub use mapped::Mapped;
pub use matrix::{Matrix, Shape};
pub use random::{EntropyError, Position, Seed, Uniform, random_bytes};
