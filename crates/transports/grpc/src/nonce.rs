//! Binds a call between servers to one life of its recipient, so that a relay cannot bring it again
//! after a restart, when the store may be a restored copy that has forgotten using it.
//!
//! The nonce travels under the seal, where a relay cannot take it out, and older servers pass over it.

use std::sync::{Arc, Mutex, OnceLock, Weak};

use bytes::Bytes;
use crossalign_transport::{Failure, lock};

use crate::wire::{Call, Nothing, call, reply};

/// What a server says to a call that was made for an earlier life of it.
pub(crate) const STALE: &str = "the message was made before this server started";

pub(crate) fn draw() -> Bytes {
    let mut nonce = vec![0; 16];
    aws_lc_rs::rand::fill(&mut nonce).expect("AWS-LC ends the process if it has no randomness");
    nonce.into()
}

/// The call that asks a server for its nonce.
pub(crate) fn request() -> Call {
    Call { kind: Some(call::Kind::Hello(Nothing {})), nonce: Some(Bytes::new()) }
}

/// The nonce in the reply to that. A release that has none sends a greeting, and gets an empty one,
/// which it refuses once it is upgraded.
pub(crate) fn in_reply(reply: Result<reply::Kind, Failure>) -> Result<Bytes, Failure> {
    match reply? {
        reply::Kind::Nonce(nonce) => Ok(nonce),
        reply::Kind::Greeting(_) => Ok(Bytes::new()),
        _ => Err(Failure::refused("its reply made no sense")),
    }
}

/// The nonce of one message. Every try of it has the same: if it were bound to a second, a relay could
/// deliver it, report a failure, and have it delivered again after a restart.
pub(crate) type Binding = OnceLock<Arc<Bytes>>;

/// A server's nonce, for as long as any message that is bound to it is on its way. So a stream of panels
/// asks once, and the first call after a pause does not fail on a server that has restarted.
#[derive(Default)]
pub(crate) struct SharedNonce(Mutex<Weak<Bytes>>);

impl SharedNonce {
    pub(crate) fn get(&self) -> Option<Arc<Bytes>> {
        lock(&self.0).upgrade()
    }

    pub(crate) fn set(&self, nonce: Bytes) -> Arc<Bytes> {
        let nonce = Arc::new(nonce);
        *lock(&self.0) = Arc::downgrade(&nonce);
        nonce
    }

    pub(crate) fn forget(&self) {
        *lock(&self.0) = Weak::new();
    }
}
