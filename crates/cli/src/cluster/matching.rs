//! `crossalign match`.

use std::path::PathBuf;
use std::sync::Once;
use std::time::Duration;

use crossalign::Phase;
use crossalign::cluster::MatchOptions;
use crossalign_formats::{Destination, Format, Labels, read_rows};

use super::flags::{Membership, duration};
use crate::failure::Failure;
use crate::input::ReadFlags;
use crate::progress::Bar;
use crate::summary::{self, count, line, say, warn};

/// Find the ids that you have in common with another member, who runs this too
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign match customers.csv --with bob --cluster trial/cluster.toml --identity trial/alice \\
      -o common.csv")]
pub struct Arguments {
    /// Your table, with a column of ids
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The other member
    #[arg(long, value_name = "NAME")]
    with: String,
    #[command(flatten)]
    membership: Membership,
    /// The file for your rows of the common ids, in an order that the other has too
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// How long to wait for the other [default: as long as it takes to begin, then 5 minutes]
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    timeout: Option<Duration>,
    /// Send no id if the other has more than this; one who lists every possible id learns all of yours
    #[arg(long, value_name = "N", default_value_t = MatchOptions::default().max_ids)]
    max_ids: u64,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let (cluster, identity) = self.membership.load()?;
        let client = self.membership.waiting.client(&cluster, &identity)?;
        let (format, destination) =
            (Format::for_path(&self.output)?, Destination::create(&self.output)?);
        for (kept, what) in [(&self.file, "input"), (&self.membership.cluster, "cluster")] {
            if kept.canonicalize().is_ok_and(|kept| self.output.canonicalize().ok() == Some(kept)) {
                return Err(Failure::Overwrite { path: self.output, what });
            }
        }
        let (reading, other) = (self.reading.options(), self.with.clone());
        let table = read_rows(&self.file, &reading)?;
        let as_numbers = reading.missing.is_some() || !matches!(format, Format::Csv | Format::Tsv);
        if as_numbers {
            // A cell that is no number must not show only after the exchange.
            table.numbers(&Vec::from_iter(0..table.ids.len()), reading.missing)?;
        }
        let own = table.ids.len();
        say(summary::input(&self.file, &table.description, false));
        say(line(
            "secrecy",
            format_args!(
                "You and {other} will each learn the ids that you have in common, and how many ids the other has: you have {own}. \
             No other id and no value is revealed, and the servers learn only the sizes. \
             {other} may list up to {} ids (--max-ids), and learns for each whether you have it",
                self.max_ids
            ),
        ));
        say(line("waiting", format_args!("for {other}")));

        let (bar, told, mut options) = (Bar::new(), Once::new(), MatchOptions::default());
        let (follow, speak) = (bar.follower(), bar.speaker());
        let client = client.on_progress(move |progress| {
            if let Phase::Matching(ids) = progress.phase {
                told.call_once(|| {
                    speak(line("other", format_args!("{other} has {}", count(ids as usize, "id"))))
                });
            }
            follow(progress);
        });
        (options.timeout, options.max_ids) = (self.timeout, self.max_ids);
        let matched = client.match_ids(&self.with, &table.ids, &options)?;
        drop(bar);

        let staged = if as_numbers && !matched.rows.is_empty() {
            let input = table.numbers(&matched.rows, reading.missing)?;
            say(line("output", &input.description));
            destination.stage_labelled(
                &input.array,
                format,
                Labels::new(input.row_labels.as_deref(), input.column_labels.as_deref()),
            )
        } else if as_numbers {
            destination.stage_array(
                &crossalign::Array::from_vec::<f64>(&[0, 0], Vec::new())
                    .map_err(crossalign::Error::from)?,
                format,
            )
        } else {
            destination.stage(|out| table.write(out, &matched.rows, format))
        };
        staged?.commit()?;
        say(line(
            "matched",
            format_args!(
                "{} of your {}; their rows are in {}",
                matched.rows.len(),
                count(own, "id"),
                self.output.display()
            ),
        ));
        matched.warnings.iter().for_each(warn);
        Ok(())
    }
}
