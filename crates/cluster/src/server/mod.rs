//! What a server does with calls.

mod announcement;
mod contents;
mod daemon;
mod error;
mod job;
mod jobs;
mod mailbox;
mod metrics;
mod names;
mod record;
mod runs;
mod services;

pub use contents::{Contents, DATABASES, EditionReader, StoreEntry, StoreFault};
pub use daemon::{Daemon, DaemonOptions};
pub use error::CallError;
pub use services::{Databases, OpenDatabases, Services};
