//! `crossalign share`.

use std::path::PathBuf;

use crossalign::Warning;
use crossalign::cluster::Labels;

use super::flags::Participation;
use super::summary::{describe, report};
use crate::failure::Failure;
use crate::flags::apply;
use crate::input::ReadFlags;
use crate::progress::Bar;
use crate::summary::{say, warn};

/// Send your input to a job's servers, as shares
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign share job.toml patients.csv --identity trial/alice --transpose")]
pub struct Arguments {
    #[command(flatten)]
    participation: Participation,
    /// Your matrix
    #[arg(value_name = "FILE")]
    input: PathBuf,
    /// Use its transpose
    #[arg(long)]
    transpose: bool,
    /// Send nothing unless the job hides your input from this many servers together
    #[arg(long, value_name = "X")]
    min_colluding: Option<usize>,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let (job, cluster, client) = self.participation.join()?;
        let (input, line) = self.reading.read(&self.input, self.transpose)?;
        say(line);
        describe(&job, &cluster);
        if job.plan().colluding() == 0 {
            warn(Warning::NoSecrecy);
        }
        let (labels, bar) = (Labels::new(input.row_labels, input.column_labels), Bar::new());
        let client = apply!(client, self, min_colluding);
        let shared = client.on_progress(bar.follower()).share(&job, &input.array, &labels);
        drop(bar);
        let delivery = shared
            .map_err(|error| Failure::blame(error, &vec![self.input; job.sources().len()]))?;
        report("shared", &delivery, "lacks the shares");
        Ok(())
    }
}
