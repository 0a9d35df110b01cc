//! The commands for real servers.

mod collect;
mod job;
mod members;
mod serve;
mod share;
mod status;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::time::Duration;

use crossalign::cluster::{Client, Cluster, Identity, JobFile};
use crossalign::{Delivery, Error};

use crate::failure::Failure;
use crate::summary::{self, line, say};

#[derive(clap::Subcommand)]
pub enum Command {
    Keygen(members::Keygen),
    /// Make a cluster
    #[command(subcommand)]
    Cluster(members::ClusterCommand),
    Serve(serve::Arguments),
    Status(status::Arguments),
    /// Make or delete a job between separate parties
    #[command(subcommand)]
    Job(job::Command),
    Prepare(job::Prepare),
    Share(share::Arguments),
    Collect(collect::Arguments),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Keygen(arguments) => arguments.run(),
            Self::Cluster(members::ClusterCommand::Init(arguments)) => arguments.run(),
            Self::Serve(arguments) => arguments.run(),
            Self::Status(arguments) => arguments.run(),
            Self::Job(job::Command::New(arguments)) => arguments.run(),
            Self::Job(job::Command::Delete(arguments)) => arguments.run(),
            Self::Prepare(arguments) => arguments.run(),
            Self::Share(arguments) => arguments.run(),
            Self::Collect(arguments) => arguments.run(),
        }
    }
}

#[derive(clap::Args)]
struct Patience {
    /// How long a server may show no sign of life before it counts as down [default: 2.5]
    #[arg(long, value_name = "SECONDS", value_parser = duration, requires = "identity")]
    patience: Option<Duration>,
}

impl Patience {
    fn client(&self, cluster: &Cluster, identity: &Identity) -> Result<Client, Error> {
        Ok(self.patience.into_iter().fold(Client::new(cluster, identity)?, Client::patience))
    }
}

/// A cluster, and who we are in it.
#[derive(clap::Args)]
struct Membership {
    /// The cluster file
    #[arg(long, value_name = "FILE")]
    cluster: PathBuf,
    /// Your identity's folder
    #[arg(long, value_name = "DIR")]
    identity: PathBuf,
    #[command(flatten)]
    waiting: Patience,
}

impl Membership {
    fn load(&self) -> Result<(Cluster, Identity), Error> {
        Ok((Cluster::load(&self.cluster)?, Identity::load(&self.identity)?))
    }
}

/// The same, for a command that can also run in this process.
#[derive(clap::Args)]
pub struct Venue {
    /// Use the servers in this cluster file, in place of running every party in this process
    #[arg(long, value_name = "FILE", requires = "identity")]
    cluster: Option<PathBuf>,
    /// Your identity's folder
    #[arg(long, value_name = "DIR", requires = "cluster")]
    identity: Option<PathBuf>,
    #[command(flatten)]
    waiting: Patience,
}

impl Venue {
    pub fn client(&self) -> Result<Option<Client>, Error> {
        let connect = |(cluster, identity)| {
            self.waiting.client(&Cluster::load(cluster)?, &Identity::load(identity)?)
        };
        self.cluster.as_ref().zip(self.identity.as_ref()).map(connect).transpose()
    }
}

/// A job, and who we are in it.
#[derive(clap::Args)]
struct Participation {
    /// The job file
    #[arg(value_name = "JOB")]
    job: PathBuf,
    /// Your identity's folder
    #[arg(long, value_name = "DIR")]
    identity: PathBuf,
    /// The cluster file [default: the one that the job file names]
    #[arg(long, value_name = "FILE")]
    cluster: Option<PathBuf>,
    #[command(flatten)]
    waiting: Patience,
}

impl Participation {
    fn join(&self) -> Result<(JobFile, Cluster, Client), Error> {
        let (job, identity) = (JobFile::load(&self.job)?, Identity::load(&self.identity)?);
        let cluster =
            self.cluster.as_ref().map_or_else(|| job.find_cluster(&identity), Cluster::load)?;
        let client = self.waiting.client(&cluster, &identity)?;
        Ok((job, cluster, client))
    }
}

/// Says what the job computes, where, and who could learn what.
fn describe(job: &JobFile, cluster: &Cluster) {
    say(line(
        "job",
        format_args!("{}: {} gets {}", job.id(), job.master(), job.sources().join(" @ ")),
    ));
    say(summary::scheme(job.plan()));
    let names: Vec<&str> = cluster.servers().into_iter().take(job.plan().servers()).collect();
    say(line("servers", names.join(", ")));
    say(line("secrecy", job.secrecy()));
    job.warnings(cluster).iter().for_each(summary::warn);
}

/// Says which servers were reached, and of each other one that it `lacks` something.
fn report(label: &str, delivery: &Delivery, lacks: &str) {
    say(line(label, format_args!("on servers {}", summary::numbers(&delivery.servers))));
    for lacking in &delivery.lacking {
        summary::warn(format_args!(
            "server {} {lacks} ({}); run this again once it is back",
            lacking.server, lacking.cause
        ));
    }
}

/// Seconds, or a time with units such as `90m`.
fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or("give seconds, or a time such as 90m or 7d")
}

/// Lets Ctrl-C and SIGTERM end a job in good order, so that the servers are told. They keep their
/// usual effect until the job first asks, and a second one has it again.
pub fn stop_on_signal() -> impl Fn() -> bool + Send + Sync {
    use signal_hook::{consts, flag};
    let (stop, watching) = (Arc::new(AtomicBool::new(false)), Once::new());
    move || {
        watching.call_once(|| {
            for signal in [consts::SIGINT, consts::SIGTERM] {
                _ = flag::register_conditional_default(signal, Arc::clone(&stop))
                    .and_then(|_| flag::register(signal, Arc::clone(&stop)));
            }
        });
        stop.load(Ordering::Relaxed)
    }
}
