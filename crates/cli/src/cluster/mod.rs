//! The commands for real servers.

mod collect;
mod flags;
mod job;
mod matching;
mod members;
mod serve;
mod share;
mod signals;
mod status;
mod summary;

pub use flags::ClusterFlags;
pub use signals::stop_on_signal;

use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub enum Command {
    Keygen(members::Keygen),
    /// Make a cluster
    #[command(subcommand)]
    Cluster(members::ClusterCommand),
    Serve(serve::Arguments),
    Status(status::Arguments),
    Match(matching::Arguments),
    /// Make or delete a job between separate parties
    #[command(subcommand)]
    Job(job::Command),
    Prepare(job::Prepare),
    Share(share::Arguments),
    Collect(collect::Collect),
    Query(collect::Query),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Keygen(arguments) => arguments.run(),
            Self::Cluster(members::ClusterCommand::Init(arguments)) => arguments.run(),
            Self::Serve(arguments) => arguments.run(),
            Self::Status(arguments) => arguments.run(),
            Self::Match(arguments) => arguments.run(),
            Self::Job(job::Command::New(arguments)) => arguments.run(),
            Self::Job(job::Command::Delete(arguments)) => arguments.run(),
            Self::Prepare(arguments) => arguments.run(),
            Self::Share(arguments) => arguments.run(),
            Self::Collect(arguments) => arguments.run(),
            Self::Query(arguments) => arguments.run(),
        }
    }
}
