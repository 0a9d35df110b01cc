//! `crossalign collect`.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crossalign::Phase;
use crossalign::cluster::CollectOptions;
use crossalign_formats::Labels;

use super::flags::{Participation, duration};
use crate::failure::Failure;
use crate::output::OutputFlags;
use crate::progress::Bar;
use crate::summary::{self, line};

/// As the master, wait for a job's sources and decode its result
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign collect job.toml --identity trial/carol -o product.csv")]
pub struct Arguments {
    #[command(flatten)]
    participation: Participation,
    #[command(flatten)]
    output: OutputFlags,
    /// How long to wait for the sources [default: as long as it takes]
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    timeout: Option<Duration>,
    /// Go on even if the sources label the shared dimension differently
    #[arg(long)]
    ignore_labels: bool,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let ((job, _, client), output) = (self.participation.join()?, self.output.open()?);
        if self.output.would_replace(&self.participation.job) {
            return Err(Failure::Overwrite { path: self.participation.job, what: "job" });
        }
        let mut options = CollectOptions::default();
        (options.timeout, options.ignore_labels) = (self.timeout, self.ignore_labels);

        let bar = Bar::new();
        let (follow, say, sources) = (bar.follower(), bar.speaker(), job.sources().to_vec());
        let awaited = AtomicUsize::new(usize::MAX);
        let client = client.on_progress(move |progress| {
            if let Phase::Awaiting(input) = progress.phase
                && awaited.swap(input, Ordering::Relaxed) != input
            {
                say(line("waiting", format_args!("for {} to share", sources[input])));
            }
            follow(progress);
        });
        let product = client.collect(&job, &options)?;
        drop(bar);
        output.write(product.array(), Labels::default(), product.report())?;
        summary::print(&[], &product);
        Ok(())
    }
}
