//! `crossalign collect` and `crossalign query`.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crossalign::Phase;
use crossalign::cluster::{Client, CollectOptions, JobFile};
use crossalign_formats::Labels;

use super::flags::{Participation, duration};
use super::share::InputFlags;
use crate::failure::Failure;
use crate::output::{Output, OutputFlags};
use crate::progress::Bar;
use crate::summary::{self, line};

/// How a master waits, and where its result goes.
#[derive(clap::Args)]
struct ResultFlags {
    #[command(flatten)]
    output: OutputFlags,
    /// How long to wait for the sources [default: as long as it takes]
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    timeout: Option<Duration>,
    /// Go on even if the sources label the shared dimension differently
    #[arg(long)]
    ignore_labels: bool,
}

impl ResultFlags {
    fn open(&self, participation: &Participation) -> Result<(Output, CollectOptions), Failure> {
        let (output, mut options) = (self.output.open()?, CollectOptions::default());
        if self.output.would_replace(&participation.job) {
            return Err(Failure::Overwrite { path: participation.job.clone(), what: "job" });
        }
        (options.timeout, options.ignore_labels) = (self.timeout, self.ignore_labels);
        Ok((output, options))
    }
}

/// The client moves the bar, and says whom it is waiting for.
fn followed(client: Client, job: &JobFile, bar: &Bar) -> Client {
    let (follow, say, sources) = (bar.follower(), bar.speaker(), job.sources().to_vec());
    let awaited = AtomicUsize::new(usize::MAX);
    client.on_progress(move |progress| {
        if let Phase::Awaiting(input) = progress.phase
            && awaited.swap(input, Ordering::Relaxed) != input
        {
            say(line("waiting", format_args!("for {} to share", sources[input])));
        }
        follow(progress);
    })
}

/// As a master, wait for a job's sources and decode its result
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign collect job.toml --identity trial/carol -o product.csv")]
pub struct Collect {
    #[command(flatten)]
    participation: Participation,
    #[command(flatten)]
    result: ResultFlags,
    /// The run of a repeated job, counted from 0 [default: the latest]
    #[arg(long, value_name = "K")]
    run: Option<u64>,
}

impl Collect {
    pub fn run(self) -> Result<(), Failure> {
        let (job, _, client) = self.participation.join()?;
        let ((output, mut options), bar) = (self.result.open(&self.participation)?, Bar::new());
        options.run = self.run;
        let product = followed(client, &job, &bar).collect(&job, &options)?;
        drop(bar);
        output.write(
            product.array(),
            Labels::new(product.row_labels(), product.column_labels()),
            product.report(),
        )?;
        summary::print(&[], &product);
        Ok(())
    }
}

/// Share an input for one run of a repeated job, and collect its result
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign query job.toml row.npy --identity trial/bob -o scores.npy")]
pub struct Query {
    #[command(flatten)]
    participation: Participation,
    #[command(flatten)]
    result: ResultFlags,
    #[command(flatten)]
    source: InputFlags,
}

impl Query {
    pub fn run(self) -> Result<(), Failure> {
        let (job, cluster, client) = self.participation.join()?;
        let (output, collecting) = self.result.open(&self.participation)?;
        let product =
            self.source.send((&job, &cluster, client), |client, array, labels, sharing| {
                let bar = Bar::new();
                followed(client, &job, &bar).query(&job, array, labels, &sharing, &collecting)
            })?;
        output.write(
            product.array(),
            Labels::new(product.row_labels(), product.column_labels()),
            product.report(),
        )?;
        summary::outcome(&product);
        Ok(())
    }
}
