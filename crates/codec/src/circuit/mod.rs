//! A program on whole numbers, as servers run it: operations on arrays, cut into steps.

mod evaluate;
mod op;
mod steps;

pub use op::{Op, ViewAxis};
pub use steps::{Circuit, CircuitLayout, Leaf, Opening, Step};
