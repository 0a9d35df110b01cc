//! Errors as the user sees them, and the exit status of each.

use std::io;
use std::path::PathBuf;

use crossalign::ErrorKind;
use crossalign_formats::{ReadError, WriteError};

use crate::summary::say;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Job(#[from] crossalign::Error),
    #[error("{path}: {error}")]
    Input { path: PathBuf, error: crossalign::Error },
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error("the result and the report would both go to {path}; give them different files")]
    SameFile { path: PathBuf },
    #[error("{flag} does not apply to {to}; leave it out")]
    Inapplicable { flag: &'static str, to: &'static str },
    #[error(transparent)]
    Records(#[from] crossalign_formats::RecordError),
    #[cfg(feature = "pir")]
    #[error("{path} is a file, and several records go to a folder; choose another name")]
    NotAFolder { path: PathBuf },
    #[cfg(feature = "pir")]
    #[error(
        "the records of {name} are not the rows of an array, so {path} cannot hold them; give a .csv or .txt file, or a folder"
    )]
    NotAMatrix { name: String, path: PathBuf },
    #[cfg(feature = "pir")]
    #[error("{path} is inside the data, so shares would become records; choose another --dir")]
    SharesInData { path: PathBuf },
    #[cfg(feature = "pir")]
    #[error("{path} has no header, so its columns have no names to be keys; leave out --key")]
    NoHeader { path: PathBuf },
    #[cfg(feature = "pir")]
    #[error("{name} has no record with the key {keys:?}; the servers saw an ordinary query")]
    MissingKeys { name: String, keys: Vec<String> },
    #[error(transparent)]
    Labels(#[from] crossalign::front::Misaligned),
    #[cfg(feature = "grpc")]
    #[error("{path} is the {what} file, and would be lost; choose another name for the output")]
    Overwrite { path: PathBuf, what: &'static str },
    #[cfg(feature = "grpc")]
    #[error("{down} of {servers} servers cannot be used")]
    Down { down: usize, servers: usize },
    #[cfg(any(feature = "grpc", feature = "pir"))]
    #[error("the data is still on {}; have that mended, and delete it again", servers.join(" and "))]
    NotDeleted { servers: Vec<String> },
    #[cfg(feature = "grpc")]
    #[error(
        "{files} file(s) are damaged; have those jobs shared and those databases stored again, or remove them"
    )]
    Damaged { files: usize },
    #[cfg(feature = "grpc")]
    #[error("{files} file(s) could not be checked; mend the cause, and check again")]
    Unchecked { files: usize },
    #[cfg(feature = "grpc")]
    #[error("cannot watch for the signal to stop: {cause}")]
    Signals { cause: io::Error },
    #[cfg(not(feature = "mpi"))]
    #[error("MPI was left out of this build; install it again with `--features mpi`")]
    NoMpi,
}

impl Failure {
    /// Names the file behind an input that is at fault.
    pub fn blame(error: crossalign::Error, inputs: &[PathBuf]) -> Self {
        match error.input().and_then(|input| inputs.get(input)) {
            Some(path) => Self::Input { path: path.clone(), error },
            None => Self::Job(error),
        }
    }

    /// Fails if a server that is up has kept what it should have deleted.
    #[cfg(any(feature = "grpc", feature = "pir"))]
    pub fn unless_deleted(delivery: &crossalign::Delivery) -> Result<(), Self> {
        let refused = delivery.lacking.iter().filter(|it| it.refused);
        let servers: Vec<String> = refused.map(|it| format!("server {}", it.server)).collect();
        if servers.is_empty() { Ok(()) } else { Err(Self::NotDeleted { servers }) }
    }

    /// Prints the error. The status is 2 for bad arguments or input, and 1 for anything else.
    pub fn report(self) -> u8 {
        let callers_fault = match &self {
            Self::Job(error) => matches!(error.kind(), ErrorKind::Options | ErrorKind::Input),
            Self::Input { error, .. } => error.kind() != ErrorKind::System,
            // The reader has all that it wanted, as with `| head`.
            Self::Write(WriteError::Stream { cause })
                if cause.kind() == io::ErrorKind::BrokenPipe =>
            {
                return 1;
            }
            Self::Write(WriteError::Io { .. } | WriteError::Stream { .. }) => false,
            #[cfg(feature = "grpc")]
            Self::Down { .. }
            | Self::Damaged { .. }
            | Self::Unchecked { .. }
            | Self::Signals { .. } => false,
            #[cfg(any(feature = "grpc", feature = "pir"))]
            Self::NotDeleted { .. } => false,
            _ => true,
        };
        say(format_args!("error: {self}"));
        if callers_fault { 2 } else { 1 }
    }
}
