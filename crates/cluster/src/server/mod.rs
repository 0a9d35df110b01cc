//! What a server does with calls.

mod announcement;
mod daemon;
mod error;
mod job;
mod jobs;
mod mailbox;
mod names;
mod record;
mod runs;

pub use daemon::{Daemon, DaemonOptions, Databases, OpenDatabases};
pub use error::CallError;
