//! The conformance suites for schemes and transports, and other helpers for tests.
//!
//! Everything here is seeded, and panics on the first thing that is wrong.
#![allow(clippy::missing_panics_doc, reason = "a panic is how every check here fails")]

mod defined;
pub mod fields;
mod known;
mod mpirun;
mod proxy;
mod rng;
mod runs;
mod subject;
pub mod transport;

pub use defined::check_scheme;
pub use known::{Case, KnownAnswers, reproduce};
pub use mpirun::mpirun_here;
pub use proxy::Proxy;
pub use rng::TestRng;
pub use runs::{costs, products, secrecy, too_few_answers};
pub use subject::{Ratio, StatedCosts, Subject};
