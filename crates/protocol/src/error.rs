//! Why a job fails, and why a server refuses a request.

use std::{fmt, io};

use crossalign_codec::CodeError;
use crossalign_error::{Cause, ErrorKind};
use crossalign_field::EntropyError;
use crossalign_transport::{Failure, Id, Party};

/// What a store says of a stream that fails its checksum.
pub const DAMAGED: &str = "a stored stream is damaged, and must be sent again";

/// A server that is not taking part, and why.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Absence {
    /// Its index, from 0.
    pub server: usize,
    /// What happened to it.
    pub failure: Failure,
}

impl Absence {
    /// The first few, for a message.
    pub fn list(absent: &[Self]) -> String {
        list(absent)
    }
}

impl fmt::Display for Absence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", Party::Server(self.server), self.failure)
    }
}

/// Why a lane of a job could not be set up or finished.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum ProtocolError {
    #[error(transparent)]
    Code(#[from] CodeError),
    #[error(transparent)]
    Entropy(#[from] EntropyError),
    #[error("the code takes {needed} inputs and {given} were given")]
    Inputs { needed: usize, given: usize },
    #[error("the job's shares would have more entries than this machine can address")]
    TooLarge,
    #[error("lane {lane} does not exist; number a job's lanes below {lanes}")]
    NoSuchLane { lane: usize, lanes: usize },
    #[error(
        "{needed} servers must answer and only {} of {servers} can ({}){}",
        servers - absent.len(), list(absent),
        unless_refused(absent, "; bring them back, or plan for more stragglers")
    )]
    TooFewAnswers { needed: usize, servers: usize, absent: Vec<Absence> },
    #[error(
        "this scheme needs every one of its servers ({}){}",
        list(absent),
        unless_refused(absent, &format!("; bring them back, or use {}", instead.as_deref().unwrap_or("a scheme that takes --stragglers")))
    )]
    EveryServerNeeded { absent: Vec<Absence>, instead: Option<String> },
    #[error(
        "{needed} servers must hold every input's shares, and those of input {} are missing or damaged on \
         servers {}; share it again",
        input + 1, numbers(lacking)
    )]
    SharesMissing { needed: usize, input: usize, lacking: Vec<usize> },
    #[error("the servers hold shares from different runs of a source; start a new job")]
    MixedShares,
    #[error(
        "noise could not be dealt to {needed} servers{}; restore the links between the servers, \
         or let the sources deal",
        if causes.is_empty() { String::new() } else { format!(" ({})", list(&causes[..1])) }
    )]
    NoNoise { needed: usize, causes: Vec<Absence> },
    #[error(
        "no server could open step {} of the program ({}); restore the servers and the links between them, and try again",
        step + 1, list(&causes[..causes.len().min(1)])
    )]
    NotOpened { step: usize, causes: Vec<Absence> },
    #[error(
        "the answers of servers {} cannot be reconciled: more are wrong than the {byzantine} that \
         this job can correct, or too few are left to tell which; bring back any servers that are down, or \
         allow for more lying servers",
        numbers(servers)
    )]
    Irreconcilable { servers: Vec<usize>, byzantine: usize },
    #[error(
        "the answers of servers {} give an impossible result, so a server, a dealer or a source is \
         at fault; make a new job, with --byzantine to correct wrong answers",
        numbers(servers)
    )]
    Impossible { servers: Vec<usize> },
    #[error("the input changed while it was being shared")]
    InputChanged { input: usize },
    #[error("interrupted")]
    Interrupted,
}

impl Cause for ProtocolError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Code(_) | Self::Inputs { .. } => ErrorKind::Options,
            Self::TooLarge | Self::InputChanged { .. } => ErrorKind::Input,
            Self::Entropy(_) => ErrorKind::System,
            Self::Irreconcilable { .. } | Self::Impossible { .. } => ErrorKind::Corrupt,
            Self::Interrupted => ErrorKind::Interrupted,
            _ => ErrorKind::Unavailable,
        }
    }
}

impl ProtocolError {
    /// Checks that `needed` of the `servers` are left.
    ///
    /// # Errors
    /// If fewer are. Where the scheme `needs_all`, the error says so.
    pub fn require_servers(
        needed: usize,
        servers: usize,
        needs_all: bool,
        mut absent: Vec<Absence>,
    ) -> Result<(), Self> {
        absent.sort_by_key(|absence| absence.server);
        if servers - absent.len() >= needed {
            Ok(())
        } else if needs_all {
            Err(Self::EveryServerNeeded { absent, instead: None })
        } else {
            Err(Self::TooFewAnswers { needed, servers, absent })
        }
    }
}

/// A request that a server will not carry out. It goes on serving.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Refusal {
    #[error("the request is for another job or lane")]
    WrongJob,
    #[error("{party} may not send this request")]
    WrongRole { party: Party },
    #[error("panel {panel} does not exist; there are {panels}")]
    NoSuchPanel { panel: usize, panels: usize },
    #[error("the panel must hold exactly {expected} elements of the field")]
    MalformedPanel { expected: usize },
    #[error("this job takes no seed for these elements")]
    NoSeed,
    #[error("deal {deal} does not have the dealers that this job requires")]
    WrongDealers { deal: Id },
    #[error("deal {deal} is unknown, incomplete or abandoned")]
    NoSuchDeal { deal: Id },
    #[error("this server has dealt its part of deal {deal}, and never does so twice")]
    AlreadyDealt { deal: Id },
    #[error("{party} has already sent other data for this job; start a new job")]
    OtherRun { party: Party },
    #[error("the shares of {} are not complete", Party::Source(*input))]
    SharesMissing { input: usize },
    #[error("the program has no such step")]
    NoSuchStep,
    #[error("step {} has not been opened here", step + 1)]
    NotOpened { step: usize },
    #[error("the step was opened from other shares or pads than this server has")]
    OtherBasis,
    #[error(transparent)]
    Opening(#[from] ProtocolError),
    #[error("could not reach {}", list(absent))]
    Unreached { absent: Vec<Absence> },
    #[error("the work was cancelled")]
    Cancelled,
    #[error("the server's storage failed: {0}")]
    Storage(#[from] io::Error),
    #[error(transparent)]
    Entropy(#[from] EntropyError),
}

impl Refusal {
    /// Whether a server only dropped its work because a master had finished.
    pub fn is_cancellation(failure: &Failure) -> bool {
        *failure == Failure::refused(Self::Cancelled)
    }

    /// Whether an opener found that the answers to a step disagree, or cannot be right.
    pub(crate) fn is_wrong_opening(failure: &Failure) -> bool {
        matches!(failure, Failure::Refused { reason } if reason.starts_with("the answers of servers"))
    }

    /// Whether a server could not use something in its store, for damage or any other cause.
    pub fn is_storage_failure(failure: &Failure) -> bool {
        let start = Self::Storage(io::Error::other("")).to_string();
        matches!(failure, Failure::Refused { reason } if reason.starts_with(&start))
    }
}

const LISTED: usize = 12;

fn abridge(items: Vec<String>, separator: &str) -> String {
    match items.len().checked_sub(LISTED) {
        Some(more @ 1..) => format!("{} and {more} more", items[..LISTED].join(separator)),
        _ => items.join(separator),
    }
}

fn list(absent: &[Absence]) -> String {
    abridge(absent.iter().map(Absence::to_string).collect(), "; ")
}

/// A refusal has its own way out.
fn unless_refused<'a>(absent: &[Absence], advice: &'a str) -> &'a str {
    let refused = |absence: &Absence| matches!(absence.failure, Failure::Refused { .. });
    if absent.iter().all(refused) { "" } else { advice }
}

fn numbers(servers: &[usize]) -> String {
    abridge(servers.iter().map(|server| (server + 1).to_string()).collect(), ", ")
}
