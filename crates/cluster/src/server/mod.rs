//! What a server does with calls.

mod daemon;
mod error;
mod job;
mod jobs;
mod record;

pub use daemon::{Daemon, DaemonOptions, Databases, OpenDatabases};
pub use error::CallError;
