//! The compiler from an expression to a circuit on whole numbers, in steps that servers can run.
//! `docs/programs.md` has the rules, and `docs/numbers.md` the bounds.

mod bounds;
mod compiler;
mod graph;
mod inputs;
mod labels;
mod lowering;
mod ridge;

pub use compiler::{Compiled, Compiler, StepLimits};
pub(crate) use graph::broadcast;
pub use inputs::MeasuredInputs;
pub use labels::{LabelAxis, LabelFlow, Selection};
