//! Addressed, chunked messages between the parties of a job.
//!
//! Only servers listen. Every exchange is a [`Request`] to a server and its [`Reply`], so sources
//! and the master may come and go. Nothing here knows of fields or schemes.

mod fault;
mod in_process;
mod limits;
mod lock;
mod message;
mod meter;
mod payload;
mod topology;
mod transport;

pub use fault::{Corruption, Fault, Faulty};
pub use in_process::InProcess;
pub use limits::{MAX_SERVERS, PATIENCE, is_name};
pub use lock::lock;
pub use message::{Body, Deal, Failure, HeldDeal, Holdings, Id, Party, Reply, Request, Upload};
pub use meter::{Meter, Metered, Reading};
pub use payload::{Payload, SeedBytes, Volume};
pub use topology::Topology;
pub use transport::{Callback, Outcome, Service, Transport};
