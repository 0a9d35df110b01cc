//! Runs the roles over a transport: pacing, retries, and who is waited for.

mod collect;
mod collected;
mod deals;
mod detached;
mod local;
mod open;
mod openings;
mod owner;
mod peers;
mod prepare;
mod scatter;
mod serve;
mod upload;
mod watcher;

pub use collect::{ShareProgress, collect};
pub use collected::Collected;
pub use local::LocalServers;
pub use owner::{Computed, compute, compute_on};
pub use prepare::{Reach, prepare};
pub use serve::serve;
pub use upload::share;
pub use watcher::{FAILURE_GRACE, Stage, WaitFor, Watcher};
