//! `crossalign share`.

use std::path::PathBuf;

use crossalign::cluster::{Client, Cluster, JobFile, Labels, ShareOptions};
use crossalign::front::{Variable, ids};
use crossalign::{Array, Error, Warning};

use super::flags::Participation;
use super::summary::{describe, report};
use crate::failure::Failure;
use crate::flags::apply;
use crate::input::ReadFlags;
use crate::progress::Bar;
use crate::summary::{line, say, warn};

/// A source's file, and how it is sent.
#[derive(clap::Args)]
pub(super) struct InputFlags {
    /// Your matrix
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Use its transpose
    #[arg(long)]
    transpose: bool,
    /// Fill it up to its declared rows with zeros, so that its own count stays secret. Refused
    /// where such rows would change the result
    #[arg(long)]
    pad: bool,
    /// Send the names of its columns, sealed to the masters, so that the result carries them
    #[arg(long)]
    names: bool,
    /// Send nothing unless the job hides your input from this many servers together
    #[arg(long, value_name = "X")]
    min_colluding: Option<usize>,
    #[command(flatten)]
    reading: ReadFlags,
}

impl InputFlags {
    /// Reads the file, says what the job would do with it, and has `send` do that.
    pub(super) fn send<T>(
        self,
        (job, cluster, client): (&JobFile, &Cluster, Client),
        send: impl FnOnce(Client, &Array, &Labels, ShareOptions) -> Result<T, Error>,
    ) -> Result<T, Failure> {
        let (input, line) = self.reading.read(&self.file, self.transpose)?;
        say(line);
        describe(job, cluster);
        if job.plan().colluding() == 0 {
            warn(Warning::NoSecrecy);
        }
        let (labels, mut options) =
            (Labels::new(input.row_labels, input.column_labels), ShareOptions::default());
        (options.pad, options.transposed, options.names) = (self.pad, self.transpose, self.names);
        let table = ids::NamedColumns::of(&input.array, &labels, self.transpose)
            .filter(|_| !self.reading.takes_ids_as_data());
        for column in table.iter().flat_map(ids::NamedColumns::likely_ids) {
            warn(ids::warning(&self.file.display().to_string(), column));
        }
        send(apply!(client, self, min_colluding), &input.array, &labels, options)
            .map_err(|error| Failure::blame(error, &vec![self.file; job.sources().len()]))
    }
}

/// Send your input to a job's servers, as shares
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign share job.toml patients.csv --identity trial/alice --transpose
  crossalign share job.toml outcomes.csv --identity trial/bob --input C --pad")]
pub struct Arguments {
    #[command(flatten)]
    participation: Participation,
    /// Which input it is, if you bring several
    #[arg(long, value_name = "B")]
    input: Option<Variable>,
    #[command(flatten)]
    source: InputFlags,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let (job, cluster, client) = self.participation.join()?;
        let delivery =
            self.source.send((&job, &cluster, client), |client, array, labels, mut options| {
                let bar = Bar::new();
                options.input = self.input.map(|it| it.0);
                client.on_progress(bar.follower()).share_with(&job, array, labels, &options)
            })?;
        delivery.run.into_iter().for_each(|run| say(line("run", run)));
        report("shared", &delivery, "lacks the shares");
        Ok(())
    }
}
