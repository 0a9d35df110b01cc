//! The [`Transport`] trait, and what it delivers to.

use std::sync::Arc;

use crate::{Failure, Reply, Request};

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
    ///
    /// # Errors
    /// If the server refuses the request, or cannot carry it out.
    fn serve(&self, request: Request) -> Outcome;
}

impl<T: Transport + ?Sized> Transport for Arc<T> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        T::send(self, to, request, done);
    }
}
