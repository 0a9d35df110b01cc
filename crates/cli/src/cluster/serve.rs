//! `crossalign serve`.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;
use crossalign::cluster::Daemon;
use tracing::{error, info};

use super::flags::{Membership, duration};
use crate::failure::Failure;
use crate::flags::apply;

/// Run a server until it gets SIGTERM or Ctrl-C
///
/// On SIGHUP it reads its cluster file and its certificate again, while its jobs go on. A new
/// address of its own takes a restart.
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign serve --cluster trial/cluster.toml --identity trial/server-1")]
pub struct Arguments {
    #[command(flatten)]
    membership: Membership,
    /// Where to listen [default: this server's address in the cluster file]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,
    /// Serve Prometheus metrics there, at /metrics over plain HTTP
    #[arg(long, value_name = "HOST:PORT")]
    metrics: Option<String>,
    /// The folder for shares and noise [default: store, in the identity's folder]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    /// The most disk that one job may take [default: 64GiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_job_size: Option<u64>,
    /// The most disk that one party's jobs may take [default: 256GiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_disk_per_party: Option<u64>,
    /// The most jobs held at a time [default: 1000]
    #[arg(long, value_name = "N")]
    max_jobs: Option<usize>,
    /// How long after its making a job is removed [default: 30d]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    keep: Option<Duration>,
    /// Log one JSON object a line, in place of key=value pairs
    #[arg(long)]
    log_json: bool,
}

fn size(text: &str) -> Result<u64, &'static str> {
    text.parse().map(|size: ByteSize| size.0).map_err(|_| "give a size such as 500MB or 64GiB")
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let (cluster, identity) = self.membership.load()?;
        let logger = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
        // A server goes on serving when nobody reads its log.
        let logger = logger.log_internal_errors(false);
        if self.log_json {
            logger.json().flatten_event(true).init()
        } else {
            logger.init()
        }
        let mut next_reload = watch_signals().map_err(|cause| Failure::Signals { cause })?;

        let builder =
            apply!(Daemon::builder(&cluster, &identity), self, listen, metrics, store, keep);
        let builder = apply!(builder, self.membership.waiting, patience);
        let daemon = apply!(builder, self, max_job_size, max_disk_per_party, max_jobs).start()?;
        let version = env!("CARGO_PKG_VERSION");
        daemon.metrics_address().inspect(|address| info!(%address, "serving metrics"));
        info!(name = identity.name(), address = %daemon.address(), version, "listening");
        while next_reload() {
            match self.membership.load().and_then(|(cluster, identity)| {
                daemon.reload(&cluster, &identity).map(|()| cluster)
            }) {
                Ok(cluster) => {
                    info!(members = cluster.fingerprints().len(), address = %daemon.address(), "reloaded the cluster file")
                }
                Err(error) => {
                    error!(%error, "cannot reload, and goes on with the old cluster file")
                }
            }
        }
        drop(daemon);
        info!("stopped");
        Ok(())
    }
}

/// What it gives waits for a signal, and says whether that asks for a reload and not a stop.
#[cfg(unix)]
fn watch_signals() -> io::Result<impl FnMut() -> bool> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    // A file past the size limit must fail its write, and not end the process.
    let mut signals = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM, SIGXFSZ])?;
    Ok(move || signals.forever().find(|&signal| signal != SIGXFSZ) == Some(SIGHUP))
}

/// The store is sound whenever the process ends, so the system's own way of ending it will do.
#[cfg(not(unix))]
fn watch_signals() -> io::Result<impl FnMut() -> bool> {
    Ok(|| {
        loop {
            std::thread::park()
        }
    })
}
