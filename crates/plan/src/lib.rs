//! From a caller's options to the one specification of a job.
//!
//! The planner turns [`PlanOptions`] and a [`Workload`] into a [`Plan`], for a scheme in the
//! registry. With its lanes that is a [`JobSpec`], which every party builds its protocols from.

mod alternatives;
mod any_protocol;
mod cost;
mod encoding;
mod erased;
mod error;
mod estimate;
mod options;
mod plan;
mod planner;
mod program;
mod registry;
mod spec;
mod workload;

pub use any_protocol::AnyProtocol;
pub use cost::Cost;
pub use encoding::Encoding;
pub use error::PlanError;
pub use estimate::Estimate;
pub use options::PlanOptions;
pub use plan::Plan;
pub use program::{AnyServers, Site};
pub use registry::{Scheme, register};
pub use spec::{JobSpec, SchemeTable};
pub use workload::Workload;
