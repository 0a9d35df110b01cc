//! Why a server will not carry out a call.

use std::io;

use crossalign_grpc::Refused;
use crossalign_grpc::wire::Malformed;
use crossalign_protocol::Refusal;
use crossalign_store::AdmissionError;
use crossalign_store::files::FileError;
use crossalign_transport::Failure;

/// The caller is told these words.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum CallError {
    #[error(transparent)]
    Malformed(#[from] Malformed),
    #[error(transparent)]
    Admission(#[from] AdmissionError),
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
    #[error("{}", crossalign_grpc::UNKNOWN_JOB)]
    UnknownJob,
    #[error("{caller} is not {role}")]
    WrongRole { caller: String, role: String },
    #[error("this server was built without the Cargo feature `pir`; build it again with that")]
    NoRetrieval,
    #[error("{caller} has already shared other data in this job; make a new job")]
    OtherRun { caller: String },
    #[error("it holds other shares than those that this noise belongs to; make a new job")]
    OtherShares,
    #[error("this job allows {runs} run(s) and no more; make a new job")]
    NoSuchRun { runs: u64 },
    #[error(
        "only the repeating source, the noise and the result belong to a run of a repeated job"
    )]
    WrongRun,
    #[error("the program's arrays take {:.1} GiB of memory, which this server cannot have; use smaller inputs", *bytes as f64 / f64::from(1 << 30))]
    Memory { bytes: u64 },
    #[error(transparent)]
    Storage(Refusal),
    #[error("{}", match .0 { Failure::Refused { reason } => reason.clone(), other => other.to_string() })]
    Role(#[from] Failure),
}

impl CallError {
    /// A refusal in the words of any other error.
    pub fn other(error: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::Other(Box::new(error))
    }

    /// Whether these words of a server say that its storage failed.
    pub fn is_storage_failure(reason: &str) -> bool {
        Refusal::is_storage_failure(&Failure::refused(reason))
    }
}

impl From<io::Error> for CallError {
    fn from(error: io::Error) -> Self {
        Self::Storage(error.into())
    }
}

impl From<FileError> for CallError {
    fn from(error: FileError) -> Self {
        io::Error::from(error).into()
    }
}

impl From<CallError> for Refused {
    fn from(error: CallError) -> Self {
        // Cancelling the slower servers is how every job ends.
        let is_routine = match &error {
            CallError::Role(failure) => Refusal::is_cancellation(failure),
            other => matches!(
                other,
                CallError::Admission(AdmissionError::Deleted) | CallError::UnknownJob
            ),
        };
        Self { reason: error.to_string(), is_routine }
    }
}
