//! `crossalign pir sum`.

use std::path::PathBuf;

use crossalign::front::Labels;

use super::flags::{Place, ReaderFlags};
use super::summary::describe;
use crate::failure::Failure;
use crate::input::ReadFlags;
use crate::output::OutputFlags;
use crate::progress::Bar;
use crate::summary::{self, say, warn, warn_of};

/// Add up a table's rows under weights that the servers do not learn
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign pir sum sales weights.csv --dir shares")]
pub struct Arguments {
    /// The database
    name: String,
    /// A file with one weight for each record, as a row or a column; more rows give more sums
    weights: PathBuf,
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    demands: ReaderFlags,
    #[command(flatten)]
    output: OutputFlags,
    /// Match weights to records by position, even if their labels are keys in another order
    #[arg(long)]
    ignore_labels: bool,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let (output, bar) = (self.output.open()?, Bar::new());
        let (weights, line) = self.reading.read(&self.weights, false)?;
        let labels = Labels::new(weights.row_labels, weights.column_labels);
        let library = self.demands.on(self.place.open(&bar)?);
        let sum = match labels.of_vector(weights.array.shape()).filter(|_| !self.ignore_labels) {
            Some(labels) => library.sum_labelled(&self.name, &weights.array, labels),
            None => library.sum(&self.name, &weights.array),
        };
        drop(bar);
        let sum = sum.map_err(|error| Failure::blame(error, &[self.weights]))?;
        output.write(&sum.array, Default::default(), &sum.report)?;
        say(line);
        describe(&sum.database);
        summary::answers(&sum.report);
        summary::result(&sum.array, &sum.report);
        warn_of(&sum.lacking, "took no part");
        sum.warnings.iter().for_each(warn);
        Ok(())
    }
}
