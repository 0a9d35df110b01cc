//! Everything that can go wrong in a job.

use crossalign_field::KernelError;
use crossalign_numeric::NumericError;
use crossalign_protocol::ProtocolError;

use crate::Scheme;
use crate::planner::MAX_SERVERS;

/// Why a job was refused or did not finish. Its message names the cause and the way out, and calls
/// each option by its command-line flag.
///
/// ```
/// let error = crossalign::Job::builder().servers(2).build().unwrap_err();
/// assert_eq!(error.kind(), crossalign::ErrorKind::Options);
/// ```
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Cause>);

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error(transparent)]
    Plan(#[from] PlanError),
    #[error(transparent)]
    Numeric(#[from] NumericError),
    #[error(transparent)]
    Kernel(#[from] KernelError),
    #[error(transparent)]
    Protocol(#[from] ProtocolError),
    #[cfg(feature = "grpc")]
    #[error(transparent)]
    Cluster(#[from] crate::cluster::ClusterError),
    #[cfg(feature = "mpi")]
    #[error(transparent)]
    Mpi(#[from] crate::mpi::RunError),
    #[cfg(feature = "pir")]
    #[error(transparent)]
    Pir(#[from] crate::pir::PirError),
    #[error(transparent)]
    Memory(#[from] TooLarge),
    #[error("cannot start the threads ({0}); ask for fewer")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

/// What a caller can do about an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options are impossible, or contradict each other.
    Options,
    /// The data cannot be used as it is.
    Input,
    /// Too few servers could be reached, or could do their part.
    Unavailable,
    /// More answers were wrong than the job could correct.
    Corrupt,
    /// The caller stopped the job.
    Interrupted,
    /// This machine failed.
    System,
}

impl Error {
    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        match &*self.0 {
            Cause::Plan(_) | Cause::Kernel(_) => ErrorKind::Options,
            Cause::Numeric(_) | Cause::Memory(_) => ErrorKind::Input,
            #[cfg(feature = "grpc")]
            Cause::Cluster(error) => error.kind(),
            #[cfg(feature = "mpi")]
            Cause::Mpi(error) => error.kind(),
            #[cfg(feature = "pir")]
            Cause::Pir(error) => error.kind(),
            Cause::Threads(_) => ErrorKind::System,
            Cause::Protocol(error) => match error {
                ProtocolError::Code(_) | ProtocolError::Inputs { .. } => ErrorKind::Options,
                ProtocolError::TooLarge | ProtocolError::InputChanged { .. } => ErrorKind::Input,
                ProtocolError::Entropy(_) => ErrorKind::System,
                ProtocolError::Irreconcilable { .. } | ProtocolError::Impossible { .. } => {
                    ErrorKind::Corrupt
                }
                ProtocolError::Interrupted => ErrorKind::Interrupted,
                _ => ErrorKind::Unavailable,
            },
        }
    }

    /// The input that is at fault, counted from 0.
    pub fn input(&self) -> Option<usize> {
        match &*self.0 {
            Cause::Numeric(error) => error.input(),
            _ => None,
        }
    }
}

macro_rules! causes {
    ($($cause:ty),*) => {$(
        #[doc(hidden)]
        impl From<$cause> for Error {
            fn from(cause: $cause) -> Self {
                Self(Box::new(cause.into()))
            }
        }
    )*};
}

causes!(TooLarge, PlanError, NumericError, KernelError, ProtocolError, rayon::ThreadPoolBuildError);
#[cfg(feature = "grpc")]
causes!(crate::cluster::ClusterError);
#[cfg(feature = "mpi")]
causes!(crate::mpi::RunError);
#[cfg(feature = "pir")]
causes!(crate::pir::PirError);

#[derive(Debug, thiserror::Error)]
#[error(
    "with every party in this process the job needs {:.1} GiB of memory or more, which it cannot have; use fewer servers, work in parts, or run it on a cluster",
    *bytes as f64 / f64::from(1 << 30)
)]
pub(crate) struct TooLarge {
    pub(crate) bytes: u64,
}

/// Options that no job can meet. Each is named by its command-line flag.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PlanError {
    #[error("`{name}` is not {what}; use one of {}", known.join(", "))]
    UnknownName { name: String, what: &'static str, known: Vec<&'static str> },
    #[error("{flag} must be at least 1")]
    Zero { flag: &'static str },
    #[error(
        "{needed} servers are needed for {reason} and {given} were given; use --servers {needed}{}",
        alternative.as_ref().map(|flag| format!(" or {flag}")).unwrap_or_default()
    )]
    TooFewServers { needed: usize, given: usize, reason: String, alternative: Option<String> },
    #[error(
        "this job would have {} servers and the limit is {MAX_SERVERS}; use fewer, or smaller parameters",
        if *servers == usize::MAX { "countless".into() } else { servers.to_string() }
    )]
    TooManyServers { servers: usize },
    #[error("no scheme fits. The nearest is {scheme}: {refusal}")]
    NothingFits { scheme: Scheme, refusal: Box<PlanError> },
    #[error(
        "{scheme} was left out of this build; build it again with the Cargo feature `{feature}`"
    )]
    LeftOut { scheme: Scheme, feature: &'static str },
    #[error("{scheme} computes only the product of two matrices; use --scheme {}", Scheme::NCsaNa)]
    ProductsOnly { scheme: Scheme },
    #[error(
        "{flag} does not apply to {scheme}; leave it out{}",
        instead.map(|other| format!(", or use --scheme {other}")).unwrap_or_default()
    )]
    Inapplicable { flag: &'static str, scheme: Scheme, instead: Option<Scheme> },
    #[error(
        "--simulate-corrupt would give a wrong result that nothing checks; add --byzantine {liars}"
    )]
    UncheckedLiars { liars: usize },
    #[error("{flag} names server {server}, and the servers are 1 to {servers}")]
    NoSuchServer { flag: &'static str, server: usize, servers: usize },
}
