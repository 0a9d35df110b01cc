//! Prime fields: single elements for a code's small matrices, and whole blocks for the data.
//!
//! Codes are written over a generic [`Field`]. The roles work on the words of a [`Lane`], which is
//! one field with its prime as a value. [`Narrow`] and [`Wide`] lanes run on the SIMD kernel, and their codes over
//! [`Residue`], so nothing is compiled once for each prime. Every [`ark_ff::PrimeField`] is a
//! `Field` too, and runs on plain loops as the lane [`Ark`].

mod ark;
mod field;
mod lane;
mod machine;
mod matrix;
mod prg;
mod primes;
mod residue;
mod sampler;
mod seed;

pub use ark::Ark;
pub use crossalign_kernel::{Backend, KernelError, MatMut, MatRef};
pub use field::{Field, invert_all};
pub use lane::{Block, Lane, Strides, wipe};
pub use machine::{Machine, MachineLane, MachineWord, Narrow, Wide};
pub use matrix::{Matrix, Shape};
pub use prg::{Position, Prg};
pub use primes::{LaneWidth, NARROW_PRIMES, WIDE_PRIMES};
pub use residue::Residue;
pub use seed::{EntropyError, Keystream, Seed, random_bytes};
