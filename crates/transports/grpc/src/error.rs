//! Why a member cannot take its place in a cluster.

use std::io;
use std::path::PathBuf;

use crossalign_error::{Cause, ErrorKind};
use crossalign_store::files::FileError;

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
        "{name} is not a member of this cluster; have {entry} added to every copy of the cluster file, with `crossalign cluster add`"
    )]
    Stranger { name: String, entry: PathBuf },
    #[error(
        "the cluster file pins another certificate or key for {name}; use the identity that it was made with, or have the entry replaced by {entry}"
    )]
    Unpinned { name: String, entry: PathBuf },
    #[error(
        "the certificate of {name} {problem}; check the clock, or run `crossalign keygen --renew`"
    )]
    Dates { name: String, problem: String },
    #[error("{name} is not a server of this cluster; give a server's identity")]
    NotAServer { name: String },
    #[error("{path} is not a member's entry; give the member.toml that `crossalign keygen` wrote")]
    NoEntry { path: PathBuf },
    #[error(
        "the cluster has another member named {name}; pass --replace to give this one its place, or remove it first"
    )]
    Taken { name: String },
    #[error("{name} is not a member of the cluster; use the names in the cluster file")]
    NoSuchMember { name: String },
    #[error("{path} does not list its members under [[server]] and [[party]]; edit it by hand")]
    Inline { path: PathBuf },
    #[error("a running server cannot take another key; start it again")]
    OtherKey,
    #[error(
        "cannot listen on {address}: {cause}; free the port, or choose another with --listen or --metrics"
    )]
    Listen { address: String, cause: io::Error },
    #[error("cannot start the network threads ({cause}); raise the limits on threads and memory")]
    Threads { cause: io::Error },
}

impl Cause for SetupError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::File(error) => error.kind(),
            Self::Listen { .. } | Self::Threads { .. } => ErrorKind::System,
            _ => ErrorKind::Input,
        }
    }
}
