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
mod store;
mod summary;

pub use flags::ClusterFlags;
pub use signals::stop_on_signal;

use crate::failure::Failure;

#[derive(clap::Subcommand)]
pub enum Command {
    Keygen(members::Keygen),
    /// Make a cluster file, or change its members
    #[command(subcommand)]
    Cluster(members::ClusterCommand),
    Serve(serve::Arguments),
    Status(status::Arguments),
    Match(matching::Arguments),
    /// Make, list or delete jobs between separate parties
    #[command(subcommand)]
    Job(job::Command),
    Prepare(job::Prepare),
    Share(share::Arguments),
    Collect(collect::Collect),
    Query(collect::Query),
    /// See and clear what a server keeps, on its own machine
    #[command(subcommand)]
    Store(store::Command),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Keygen(arguments) => arguments.run(),
            Self::Cluster(command) => command.run(),
            Self::Store(command) => command.run(),
            Self::Serve(arguments) => arguments.run(),
            Self::Status(arguments) => arguments.run(),
            Self::Match(arguments) => arguments.run(),
            Self::Job(job::Command::New(arguments)) => arguments.run(),
            Self::Job(job::Command::List(arguments)) => arguments.run(),
            Self::Job(job::Command::Delete(arguments)) => arguments.run(),
            Self::Prepare(arguments) => arguments.run(),
            Self::Share(arguments) => arguments.run(),
            Self::Collect(arguments) => arguments.run(),
            Self::Query(arguments) => arguments.run(),
        }
    }
}
