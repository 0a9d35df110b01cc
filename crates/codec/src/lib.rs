//! Codes as small public matrices.
//!
//! A [`Codec`] says how blocks are mixed into shares and how answers are mixed into results. It
//! never touches the blocks themselves.

mod circuit;
mod codec;
mod entangled;
mod error;
mod lazy;
mod locate;
mod map;
mod points;
mod poles;
mod reed_solomon;

pub use circuit::{Circuit, CircuitLayout, Leaf, Op, Opening, Step, ViewAxis};
pub use codec::{Codec, Layout};
pub use entangled::Entangled;
pub use error::CodeError;
pub use lazy::{Draw, LazyMatrix};
pub use map::{Map, Term, Window};
pub use points::Points;
pub use poles::{PoleCode, Poles};
pub use reed_solomon::{ReedSolomon, Responders};
