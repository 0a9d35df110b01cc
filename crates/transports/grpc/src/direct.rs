//! Calls over this member's own connections.

use std::sync::Arc;

use crossalign_transport::Failure;

use crate::Credentials;
use crate::link::Link;
use crate::loss::printable;
use crate::wire::{Call, Reply, reply};

/// A member, and its link to each server, as one reading of the cluster file has them.
pub(crate) struct Direct {
    pub credentials: Arc<Credentials>,
    pub links: Vec<Arc<Link>>,
}

impl Direct {
    pub async fn exchange(&self, to: usize, call: Call) -> Answered {
        let link =
            self.links.get(to).ok_or_else(|| Failure::unreachable("there is no such server"))?;
        unwrap(link.exchange(call).await?)
    }
}

pub(crate) type Answered = Result<reply::Kind, Failure>;

pub(crate) fn unwrap(reply: Reply) -> Answered {
    match reply.kind {
        // A peer's words reach terminals and logs, so they must not steer them.
        Some(reply::Kind::Refused(reason)) => Err(Failure::refused(printable(&reason))),
        Some(kind) => Ok(kind),
        None => Err(Failure::refused("its reply is of a kind that this version does not know")),
    }
}
