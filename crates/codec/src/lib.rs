//! Codes as small public matrices.
//!
//! A [`Codec`] says how blocks are mixed into shares and how answers are mixed into results. It
//! never touches the blocks themselves.

mod circuit;
mod codec;
mod entangled;
mod error;
mod grid;
mod lazy;
mod locate;
mod map;
mod points;
mod poles;
mod polynomial;
mod reed_solomon;
mod window;

pub use circuit::{Circuit, CircuitLayout, Leaf, Op, Opening, Step, ViewAxis};
pub use codec::{Codec, Layout};
pub use entangled::Entangled;
pub use error::CodeError;
pub use lazy::{Draw, LazyMatrix};
pub use map::{Map, Term};
pub use points::Points;
pub use poles::{PoleCode, Poles};
pub use reed_solomon::{ReedSolomon, Responders};
pub use window::Window;
