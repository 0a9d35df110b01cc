//! One run of a job, from a caller's numbers to its result and report, wherever the servers are.

mod delivery;
mod executor;
mod in_process;
mod product;
mod progress;
mod report;
mod residues;
mod warning;

pub use delivery::{Delivery, Lacking};
pub use executor::{Executor, Numbers, compute};
pub use in_process::{InProcessExecutor, Simulation, WrapTransport};
pub use product::Product;
pub use progress::{Hooks, Phase, Progress};
pub use report::{Bytes, Elements, Report, ReportBuilder, Seconds};
pub use residues::{Assembly, Residues};
pub use warning::Warning;
