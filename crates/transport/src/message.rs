//! What parties say to servers, and what servers say back.

use std::fmt;
use std::ops::BitXor;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Payload, SeedBytes, Volume};

/// A public 128-bit name, drawn at random.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Id(pub [u8; 16]);

impl BitXor for Id {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] ^ other.0[i]))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A role in a job. Indices count from 0, and are shown from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Party {
    /// The owner of one input.
    Source(usize),
    /// A server.
    Server(usize),
    /// The one who gets the result.
    Master,
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Source(i) => write!(f, "source {}", i.saturating_add(1)),
            Self::Server(i) => write!(f, "server {}", i.saturating_add(1)),
            Self::Master => f.write_str("the master"),
        }
    }
}

/// One dealing of noise: a name and the exact set of parties whose parts add up to it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Deal {
    /// Its name.
    pub id: Id,
    /// Its dealers, in ascending order.
    pub dealers: Arc<[Party]>,
}

/// A message to a server. A transport carries it as it is, or through `serde`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// The job that it belongs to.
    #[doc(hidden)]
    pub job: Id,
    /// The first of the lanes that it is about.
    #[doc(hidden)]
    pub lane: usize,
    /// The sender.
    #[doc(hidden)]
    pub from: Party,
    /// What is asked.
    #[doc(hidden)]
    pub body: Body,
}

/// What a [`Request`] asks.
///
/// The rounds of a job lie end to end, so a `panel` number addresses both a round and a place in
/// it. A `run` names the randomness behind a stream of panels; panels of two runs never mix.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the fields are explained above")]
pub enum Body {
    /// Say what you hold.
    Status,
    /// Keep this panel of the sender's shares.
    Share { run: Id, panel: usize, payload: Payload },
    /// Send every server your part of this deal.
    Deal(Deal),
    /// Keep this panel of the sender's part of a deal.
    Noise { deal: Deal, run: Id, panel: usize, payload: Payload },
    /// Give this panel of your answer. No panel below `settled` will be asked for again.
    Answer { deal: Id, panel: usize, settled: usize },
    /// Stop working: the master has what it needs.
    Cancel,
    /// Keep this seed. It stands for all `elements` of the sender's shares, or of its part of `deal`.
    Seed { deal: Option<Deal>, run: Id, seed: SeedBytes, elements: u64 },
    /// This request is about a step of a program, and not about its result: the noise is that step's
    /// pad, and the answer is for its opener.
    Step { step: usize, body: Box<Body> },
    /// Open this step with the `servers`, whose shares and deal have this `basis`.
    Open { deal: Id, basis: Id, servers: Vec<usize> },
    /// Keep this panel of what this step was opened to.
    Opened { deal: Id, basis: Id, panel: usize, payload: Payload },
}

impl Body {
    /// The same about a step of a program.
    #[must_use]
    pub fn in_step(self, step: usize) -> Self {
        Self::Step { step, body: Box::new(self) }
    }

    /// What is asked, whatever step it is about.
    pub fn inner(&self) -> &Self {
        if let Self::Step { body, .. } = self { body } else { self }
    }

    /// Whether the server that gets it calls the others, and waits for them.
    pub fn involves_others(&self) -> bool {
        matches!(self.inner(), Self::Deal(_) | Self::Open { .. })
    }

    /// The field elements that it carries.
    pub fn payload(&self) -> Option<&Payload> {
        match self.inner() {
            Self::Share { payload, .. }
            | Self::Noise { payload, .. }
            | Self::Opened { payload, .. } => Some(payload),
            _ => None,
        }
    }

    /// The same, to change.
    pub fn payload_mut(&mut self) -> Option<&mut Payload> {
        match self {
            Self::Step { body, .. } => body.payload_mut(),
            Self::Share { payload, .. }
            | Self::Noise { payload, .. }
            | Self::Opened { payload, .. } => Some(payload),
            _ => None,
        }
    }

    /// How much it carries, if it is shares or noise.
    pub fn volume(&self) -> Option<Volume> {
        match *self.inner() {
            Self::Seed { elements, .. } => Some(Volume { elements, bytes: SeedBytes::LEN as u64 }),
            _ => self.payload().map(Payload::volume),
        }
    }
}

/// A server's reply.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reply {
    /// To [`Body::Status`].
    Holdings(Holdings),
    /// To a seed, or a panel of shares or noise.
    Stored {
        /// The server now holds the whole stream, as durably as its storage allows.
        complete: bool,
    },
    /// To [`Body::Answer`].
    Answer {
        /// The runs of all the shares and noise behind it, combined.
        basis: Id,
        /// The panel.
        payload: Payload,
    },
    /// To [`Body::Deal`], [`Body::Open`] and [`Body::Cancel`].
    Done,
}

/// What a server holds of one lane of a job.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Holdings {
    /// Each source's shares.
    pub shares: Vec<Upload>,
    /// The deals that it has parts of.
    pub deals: Vec<HeldDeal>,
}

/// How much of a stream has arrived, and of which run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Upload {
    /// None of it.
    Missing,
    /// Some of it.
    Partial(Id),
    /// All of it.
    Complete(Id),
}

/// How much of a deal a server has.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct HeldDeal {
    /// The deal's name.
    pub id: Id,
    /// The dealers whose parts are not complete.
    pub awaited: Vec<Party>,
    /// The runs of the complete parts, combined.
    pub runs: Id,
    /// The first so many steps of a program have been opened under it.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub opened: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// Why a request got no reply.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Failure {
    /// The server is dead, frozen or cut off.
    #[error("{cause}")]
    Unreachable {
        /// What was seen.
        cause: String,
    },
    /// The server is up and said no.
    #[error("refused: {reason}")]
    Refused {
        /// The server's words.
        reason: String,
    },
}

impl Failure {
    /// A server that cannot be reached.
    pub fn unreachable(cause: impl ToString) -> Self {
        Self::Unreachable { cause: cause.to_string() }
    }

    /// A server's refusal.
    pub fn refused(reason: impl ToString) -> Self {
        Self::Refused { reason: reason.to_string() }
    }
}
