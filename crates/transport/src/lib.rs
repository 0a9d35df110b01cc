//! Addressed, chunked messages between the parties of a job.
//!
//! Only servers listen. Every exchange is a [`Request`] to a server and its [`Reply`], so sources
//! and the master may come and go. Nothing here knows of fields or schemes.

mod fault;
mod in_process;
mod message;
mod meter;
mod topology;

use std::sync::Arc;

pub use fault::{Corruption, Fault, Faulty};
pub use in_process::InProcess;
pub use message::{
    Body, Deal, Failure, HeldDeal, Holdings, Id, Party, Payload, Reply, Request, Upload,
};
pub use meter::{Meter, Metered, Reading};
pub use topology::Topology;

/// How a request ended.
pub type Outcome = Result<Reply, Failure>;

/// Receives an [`Outcome`], on any thread. It must not block.
pub type Callback = Box<dyn FnOnce(Outcome) + Send>;

/// Carries requests to servers.
pub trait Transport: Send + Sync {
    /// Sends `request` to the server with index `to`, without waiting for a peer.
    ///
    /// `done` is called exactly once, perhaps before `send` returns. A server that is dead or makes
    /// no progress must end in a [`Failure`]. Requests may overtake each other.
    fn send(&self, to: usize, request: Request, done: Callback);
}

/// What a transport delivers to: a server.
pub trait Service: Send + Sync {
    /// Handles one request, which may take as long as a matrix product. The transport has made
    /// sure that it comes from the party that it names.
    fn serve(&self, request: Request) -> Outcome;
}

impl<T: Transport + ?Sized> Transport for Arc<T> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        T::send(self, to, request, done);
    }
}

/// The most servers that a job or a cluster may have.
pub const MAX_SERVERS: usize = 1024;

/// Whether a member or a database may be called this. It must do for a folder and on a command line.
pub fn is_name(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric)
        && name.chars().count() <= 64
        && name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c))
}

/// How long a server may be silent, unless a caller says otherwise.
pub const PATIENCE: std::time::Duration = std::time::Duration::from_millis(2500);
