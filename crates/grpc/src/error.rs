//! Why a member cannot take its place in a cluster, and why a server refuses a call.

use std::io;
use std::path::PathBuf;

use bytesize::ByteSize;
use crossalign_protocol::Refusal;
use crossalign_transport::Failure;

use crate::files::FileError;
use crate::wire::Malformed;

/// A fault in a member's own files or machine.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum SetupError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(
        "`{name}` cannot be a name; use up to 64 letters, digits, dots, dashes and underscores, and begin with a letter or digit"
    )]
    Name { name: String },
    #[error(
        "`{address}` is not an address; give a host and a port, such as node1.example.org:7401 or [2001:db8::10]:7401"
    )]
    Address { address: String },
    #[error("two members have the same {what}, {first} and {second}; each needs its own")]
    Duplicate { what: &'static str, first: String, second: String },
    #[error("the {what} of {name} is damaged; copy its entry again from its member.toml")]
    Entry { what: &'static str, name: String },
    #[error("a cluster has 1 to {most} servers, and this one has {servers}")]
    Servers { servers: usize, most: usize },
    #[error("a link names `{name}`, which is not a server of the cluster")]
    Link { name: String },
    #[error("{path}: {problem}")]
    Cluster { path: PathBuf, problem: Box<SetupError> },
    #[error("{path} is not an identity; give a folder that `crossalign keygen` made")]
    NoIdentity { path: PathBuf },
    #[error(
        "the key or certificate in {path} cannot be used ({cause}); restore it, or make a new identity"
    )]
    Key { path: PathBuf, cause: String },
    #[error(
        "{path} can be read by others; run `chmod 600` on it, or make a new identity if it may have been copied"
    )]
    Exposed { path: PathBuf },
    #[error(
        "{name} is not a member of this cluster; have the entry in {entry} added to every copy of the cluster file"
    )]
    Stranger { name: String, entry: PathBuf },
    #[error(
        "the cluster file pins another certificate or key for {name}; use the identity that it was made with, or have the entry replaced by {entry}"
    )]
    Unpinned { name: String, entry: PathBuf },
    #[error(
        "the certificate of {name} {problem}; check the clock, or make a new identity with `crossalign keygen` and put its entry in the cluster file"
    )]
    Dates { name: String, problem: String },
    #[error("{name} is not a server of this cluster; give a server's identity")]
    NotAServer { name: String },
    #[error("cannot listen on {address}: {cause}; free the port, or choose another with --listen")]
    Listen { address: String, cause: io::Error },
    #[error("another server is using the store {path}; stop it, or choose another with --store")]
    StoreInUse { path: PathBuf },
    #[error("the store {path} belongs to another identity; choose another with --store")]
    ForeignStore { path: PathBuf },
    #[error("cannot start the network threads: {cause}")]
    Threads { cause: io::Error },
}

/// A call that a server will not carry out. Its caller is told these words.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum HostError {
    #[error(transparent)]
    Malformed(#[from] Malformed),
    #[error(transparent)]
    Description(Box<dyn std::error::Error + Send + Sync>),
    #[error("{caller} is not {role}")]
    WrongRole { caller: String, role: String },
    #[error("the job needs {} of this server's disk, and --max-job-size is {}", ByteSize(*bytes), ByteSize(*limit))]
    JobSize { bytes: u64, limit: u64 },
    #[error(
        "{party} has {} of this server's disk and needs {} more, and --max-disk-per-party is {}; delete finished jobs",
        ByteSize(*used), ByteSize(*bytes), ByteSize(*limit)
    )]
    Allowance { party: String, used: u64, bytes: u64, limit: u64 },
    #[error("this server is at its --max-jobs of {limit}; try later, or delete finished jobs")]
    Jobs { limit: usize },
    #[error("the job has expired, since this server keeps one for {}; make a new job", humantime::format_duration(*keep))]
    Expired { keep: std::time::Duration },
    #[error("this server was built without the Cargo feature `pir`; build it again with that")]
    NoRetrieval,
    #[error("the job was deleted; make a new job")]
    Deleted,
    #[error("source {} has already shared other data in this job; make a new job", input + 1)]
    OtherRun { input: usize },
    #[error("the server's storage failed: {0}")]
    Storage(#[from] io::Error),
    #[error("{}", match .0 { Failure::Refused { reason } => reason.clone(), other => other.to_string() })]
    Role(#[from] Failure),
}

impl From<FileError> for HostError {
    fn from(error: FileError) -> Self {
        Self::Storage(error.into())
    }
}

impl HostError {
    /// Whether these words of a server say that its storage failed.
    pub fn is_storage_failure(reason: &str) -> bool {
        reason.starts_with(&Self::Storage(io::Error::other("")).to_string())
    }

    pub(crate) fn is_cancellation(&self) -> bool {
        matches!(self, Self::Role(failure) if Refusal::is_cancellation(failure))
            || matches!(self, Self::Deleted)
    }
}
