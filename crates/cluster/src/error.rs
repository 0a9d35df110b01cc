//! What can go wrong between separate parties, beside the failure of servers.

use std::path::PathBuf;
use std::time::Duration;

use crossalign_error::{Cause, ErrorKind};
use crossalign_numeric::Variable;
use crossalign_protocol::Absence;
use crossalign_scheme::Dealers;

/// Options, files or data that do not fit a cluster or a job.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum ClusterError {
    #[error(
        "{servers} servers from port {base_port} do not fit in the ports 1 to 65535; choose another --base-port"
    )]
    Ports { base_port: u16, servers: usize },
    #[error(
        "--servers is {asked} and the cluster has {servers}; leave it out, or add servers to the cluster file"
    )]
    Outnumbered { asked: usize, servers: usize },
    #[error(
        "{needed} servers are needed for {reason} and the cluster has {servers}; add servers to the cluster file{}",
        alternative.as_ref().map(|flag| format!(", or use {flag}")).unwrap_or_default()
    )]
    TooSmall { needed: usize, servers: usize, reason: String, alternative: Option<String> },
    #[error("the cluster's links leave {} cut off from the other servers; {remedy}", names.join(", "))]
    CutOff { names: Vec<String>, remedy: &'static str },
    #[error("{scheme} needs a link between every two servers, and {} and {} have none; add the links, or use a scheme with noise alignment", ends[0], ends[1])]
    Incomplete { scheme: &'static str, ends: [String; 2] },
    #[error("{name} is not a member of the cluster; use the names in the cluster file")]
    NoSuchMember { name: String },
    #[error("a job needs a master; name the member who gets the result")]
    NoMaster,
    #[error("{name} brings the inputs {}; say which this is with --input", letters(inputs))]
    WhichInput { name: String, inputs: Vec<usize> },
    #[error("{name} does not bring {}, but {}; check --input", letters(&[*input]), letters(inputs))]
    OtherInput { name: String, input: usize, inputs: Vec<usize> },
    #[error("--repeat names {name}, who brings {}; name a source that brings one input, or give that input's letter", if inputs.is_empty() { "no input".into() } else { letters(inputs) })]
    WhoRepeats { name: String, inputs: Vec<usize> },
    #[error("--repeat must allow at least 1 run")]
    NoRuns,
    #[error(
        "each run of a repeated job needs fresh noise from X + 1 servers, so --dealers {dealers} cannot be used; leave it out"
    )]
    DealersOfRuns { dealers: Dealers },
    #[error(
        "this job has one run, so use `share` and `collect` alone; or make a new job with --repeat"
    )]
    NotRepeated,
    #[error("this job's runs are 0 to {}, so there is no run {run}; check --run", runs - 1)]
    NoSuchRun { run: u64, runs: u64 },
    #[error(
        "too few of the servers that are up hold {name}'s shares for run {run}; bring back those that were up then, or have {name} send the data again, which takes a new run unless this is the latest"
    )]
    RunIncomplete { run: u64, name: String },
    #[error(
        "{needed} servers must hold the shares of {name}, and too few do ({})",
        Absence::list(absent)
    )]
    SharesLacking { needed: usize, name: String, absent: Vec<Absence> },
    #[error(
        "this job has had all its {runs} run(s), so nothing was sent; ask its other sources for a new job"
    )]
    RunsUsedUp { runs: u64 },
    #[error("{name} is not {role} of this job; use the identity of {}", holders.join(" or "))]
    WrongRole { name: String, role: &'static str, holders: Vec<String> },
    #[error(
        "the job was made for other parties, servers or links than this cluster file has; use the cluster file that it was made with, or delete it and make a new job"
    )]
    OtherCluster,
    #[error("cannot find this job's cluster file {path}; name it with --cluster")]
    ClusterNotFound { path: PathBuf },
    #[error(
        "{path} was changed after it was made; use the original, or make a new job with `crossalign job new`"
    )]
    Edited { path: PathBuf },
    #[error("the job's description is unsound: {detail}")]
    Unsound { detail: String },
    #[error(
        "the job's description has version {found}, which this server cannot read; upgrade the server"
    )]
    Version { found: u32 },
    #[error(
        "the new cluster file does not have {name} as a server; if that is meant, stop it and wipe its store"
    )]
    Removed { name: String },
    #[error(
        "{path} is not a server's store; give a server's identity, or name its folder with --store"
    )]
    NoStore { path: PathBuf },
    #[error(
        "the store has {found} jobs or databases that `{name}` could mean; give an id from `crossalign store list`"
    )]
    WhichEntry { name: String, found: usize },
    #[error("this input has no names for its columns; give it a header, or leave out --names")]
    NoNames,
    #[error(
        "the names take {bytes} bytes, and at most {most} can be sent; shorten them, or leave out --names"
    )]
    NamesTooLong { bytes: usize, most: usize },
    #[error("the sealing key of {name} in the cluster file cannot be used; copy its entry again")]
    NoSealingKey { name: String },
    #[error("there are {labels} labels for {length} {axis}; give one for each")]
    LabelCount { labels: usize, length: usize, axis: &'static str },
    #[error(
        "{name} has already shared other data or labels in this job, and a job takes one input from each source; share the same file again, or make a new job"
    )]
    OtherData { name: String },
    #[error(
        "the servers hold shares from {name} that this identity folder has no record of; restore {record}, or make a new job"
    )]
    NoRecord { name: String, record: PathBuf },
    #[error(
        "{record} is damaged, so the same shares cannot be made again; restore it, or make a new job"
    )]
    DamagedRecord { record: PathBuf },
    #[error(
        "this job hides an input from {colluding} colluding server(s), and --min-colluding is {least}, so nothing was sent; ask for a job with --colluding {least}"
    )]
    TooFewColluding { colluding: usize, least: usize },
    #[error(
        "too few servers still hold {name}'s noise to show which shares it has covered, and it must never cover others, so nothing was sent; try again when all servers are up and the other sources have shared again, or else make a new job"
    )]
    NoiseUnaccounted { name: String },
    #[error("{} and {} label {}, and make a new job, or use --ignore-labels if they are known to line up", sources[0], sources[1], mismatch.explained(sources))]
    LabelMismatch { sources: [String; 2], mismatch: Mismatch },
    #[error("{} did not share within {}; run `crossalign share` there, or allow a longer --timeout", awaited.join(" and "), humantime::format_duration(*timeout))]
    Timeout { awaited: Vec<String>, timeout: Duration },
}

/// Which labels of two sources do not line up.
#[derive(Debug)]
pub enum Mismatch {
    Rows,
    Columns,
    /// The columns of one input and the rows of the other, either of which may be a transpose.
    SharedDimension,
    /// The names of two columns that meet.
    Names([String; 2]),
}

impl Mismatch {
    fn explained(&self, [left, right]: &[String; 2]) -> String {
        const SORT: &str = "have both sort by the same ids, as `crossalign match` does";
        const CHOOSE: &str = "have both share the same columns in one order, with --columns";
        match self {
            Self::Rows => format!("their rows differently, so these do not line up; {SORT}"),
            Self::Columns => {
                format!("their columns differently, so these do not line up; {CHOOSE}")
            }
            Self::SharedDimension => format!(
                "the shared dimension differently, so it does not line up; if it is the tables' rows, {SORT}, or else {CHOOSE}"
            ),
            Self::Names([ours, theirs]) => format!(
                "their columns differently: {left}'s {ours:?} would meet {right}'s {theirs:?}; {CHOOSE}"
            ),
        }
    }
}

fn letters(inputs: &[usize]) -> String {
    Vec::from_iter(inputs.iter().map(|&input| Variable(input).to_string())).join(" and ")
}

impl Cause for ClusterError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Timeout { .. } | Self::RunIncomplete { .. } | Self::SharesLacking { .. } => {
                ErrorKind::Unavailable
            }
            Self::Edited { .. }
            | Self::LabelCount { .. }
            | Self::OtherData { .. }
            | Self::NoRecord { .. }
            | Self::NoiseUnaccounted { .. }
            | Self::DamagedRecord { .. }
            | Self::LabelMismatch { .. } => ErrorKind::Input,
            _ => ErrorKind::Options,
        }
    }
}

/// Whether a job failed for want of servers, of which some cannot read its description.
pub fn met_old_servers(error: &crossalign_error::Error) -> bool {
    // The first release refuses in words alone.
    let refusal = ClusterError::Version { found: 2 }.to_string();
    error.kind() == ErrorKind::Unavailable && error.to_string().contains(&refusal)
}
