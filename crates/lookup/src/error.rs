//! What can go wrong with a database.

use std::io;
use std::path::PathBuf;

use crossalign_error::{Cause, ErrorKind};

#[derive(Debug, thiserror::Error)]
pub(crate) enum PirError {
    #[error(
        "`{name}` cannot name a database; use up to 64 letters, digits, dots, dashes and underscores, and begin with a letter or digit"
    )]
    Name { name: String },
    #[error("there are no records to store; give at least one")]
    Empty,
    #[error("{what} would be past the limit of 4 GiB; split the table")]
    TooLong { what: &'static str },
    #[error("a table is a vector or a matrix, and this array has {axes} axes; reshape it")]
    Axes { axes: usize },
    #[error("integers of no fixed width cannot be records; store them as text")]
    BigIntegers,
    #[error("there are {found} {what} for {records} records; give one for each")]
    Count { what: &'static str, found: usize, records: usize },
    #[error(
        "records {first} and {second}, counted from 0, both have the key {key:?}; make the keys unique, or pass --repeated-keys to give all rows of a key"
    )]
    DuplicateKey { key: String, first: usize, second: usize },
    #[error(
        "{needed} servers are needed for --colluding {colluding} and --private {private}{spare}, and {given} were given; {}, or smaller parameters",
        if *outgrows_cluster { "use a cluster with more".into() } else { format!("use --servers {needed}") }
    )]
    TooFewServers {
        needed: usize,
        given: usize,
        colluding: usize,
        private: usize,
        spare: &'static str,
        outgrows_cluster: bool,
    },
    #[error("--grid does not apply to --form paper; leave one of them out")]
    GridOfPaper,
    #[error("a {}x{} grid does not fit {records} records; give --grid at least a cell for each, at most four, and no side longer than the table", grid[0], grid[1])]
    GridSize { grid: [usize; 2], records: usize },
    #[error(
        "the weights are labelled in another order than the keys of {name}, or with only some of them; sort them as the table is, or use --ignore-labels"
    )]
    WeightOrder { name: String },
    #[cfg(feature = "grpc")]
    #[error(
        "so many servers of {name} missed the change that they could go on answering by the old rules ({causes}); run this again once they are back"
    )]
    ChangeMissed { name: String, causes: String },
    #[cfg(feature = "grpc")]
    #[error(
        "too many servers have lost their record of who may read {name}; say both anew, with --readers and with --query-budget or --no-query-budget"
    )]
    AccessLost { name: String },
    #[error(
        "{flag} needs a cluster, since whoever has the folder has every share; leave it out, or use --cluster"
    )]
    ClusterOnly { flag: &'static str },
    #[error(
        "{name} hides a query from {private} colluding server(s), and --min-private is {least}, so nothing was asked; have its owner store it with --private {least}"
    )]
    TooLittlePrivacy { name: String, private: usize, least: usize },
    #[error(
        "{name} was stored by {owner} and not by {expected}, so nothing was asked; check the name and --owner"
    )]
    OtherOwner { name: String, owner: String, expected: String },
    #[error("there is no database named {name} {place}; check the name, or store it first")]
    Unknown { name: String, place: String },
    #[error("index {index} is out of range, since {name} has the records 0 to {}", records - 1)]
    OutOfRange { index: String, name: String, records: usize },
    #[error(
        "`{text}` is not an index, and {name} has no keys; give a number from 0, or store it with --key"
    )]
    NotAnIndex { text: String, name: String },
    #[error("{name} has no record with the key {keys:?}; the servers saw an ordinary query")]
    MissingKeys { name: String, keys: Vec<String> },
    #[error(
        "{name} is not a table of numbers, or has an entry that is not finite, or was stored with --no-sums, so it has no sums; store a numeric matrix"
    )]
    NoNumbers { name: String },
    #[error(
        "the weights have shape {shape:?}, and {name} has {records} rows; give one weight for each, in a row or a column"
    )]
    Weights { shape: Vec<usize>, name: String, records: usize },
    #[error(
        "the weight at {position:?} is larger than {bound}; use smaller weights, or store {name} again with a larger --weight-bound"
    )]
    WeightBound { position: Vec<usize>, bound: String, name: String },
    #[error(
        "the answers do not make a record, so a server or a dealer is at fault; store the database again, with --byzantine to correct wrong answers"
    )]
    Garbled,
    #[error(
        "the weights are labelled in another order than the keys of {name}: number {position} is {label:?}; sort them as the table is, or use --ignore-labels"
    )]
    WeightLabels { name: String, position: usize, label: String },
    #[error("{name} needs {needed} intact share files and has {usable} ({}); restore them, or store it again", causes.join("; "))]
    Shares { name: String, needed: usize, usable: usize, causes: Vec<String> },
    #[error("cannot use {path}: {cause}")]
    Io { path: PathBuf, cause: io::Error },
    #[cfg(feature = "grpc")]
    #[error("{reason}")]
    Refused { reason: String },
    #[cfg(feature = "grpc")]
    #[error(
        "{name} allows each reader {budget} queries, of which {spent} are spent, and this would take {count}; ask its owner to raise the budget"
    )]
    Budget { name: String, budget: u64, spent: u64, count: u64 },
}

impl Cause for PirError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Garbled => ErrorKind::Corrupt,
            #[cfg(feature = "grpc")]
            Self::ChangeMissed { .. } => ErrorKind::Unavailable,
            Self::Io { .. } => ErrorKind::System,
            #[cfg(feature = "grpc")]
            Self::Refused { reason }
                if crossalign_cluster::CallError::is_storage_failure(reason) =>
            {
                ErrorKind::System
            }
            Self::Name { .. }
            | Self::GridOfPaper
            | Self::GridSize { .. }
            | Self::TooFewServers { .. }
            | Self::ClusterOnly { .. }
            | Self::TooLittlePrivacy { .. }
            | Self::OtherOwner { .. } => ErrorKind::Options,
            _ => ErrorKind::Input,
        }
    }
}
