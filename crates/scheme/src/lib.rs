//! How a scheme describes itself. The planner, the roles and the servers know no more of it than
//! its [`SchemeDefinition`] says.

mod definition;
mod parameters;

pub use definition::{Costs, SchemeDefinition, Tunable};
pub use parameters::{Dealers, SchemeParameters};
