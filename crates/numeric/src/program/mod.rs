//! The compiler from an expression to a circuit on whole numbers, in steps that servers can run.
//! `docs/programs.md` has the rules, and `docs/numbers.md` the bounds.

mod blocks;
mod bounds;
mod compiler;
mod factors;
mod graph;
mod inputs;
mod labels;
mod lowering;
mod padding;
mod ridge;
mod selection;
mod settling;
mod weights;

pub use compiler::{Compiled, Compiler, StepLimits};
pub(crate) use graph::broadcast;
pub use inputs::MeasuredInputs;
pub use labels::{LabelFlow, Meeting};
pub use padding::check_padding;
pub use selection::{LabelAxis, Selection};
