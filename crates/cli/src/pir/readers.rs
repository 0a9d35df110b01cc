//! `crossalign pir readers`.

use crossalign::pir::ReaderOptions;

use super::flags::Place;
use crate::failure::Failure;
use crate::progress::Bar;
use crate::summary::{line, numbers, say, warn_of};

/// Show or change who may read your database on a cluster, and how much
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign pir readers people --readers bob,carol --query-budget 500 \\
      --cluster trial/cluster.toml --identity trial/alice")]
pub struct Arguments {
    /// The database
    name: String,
    #[command(flatten)]
    place: Place,
    /// Who may ask from now on
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    readers: Option<Vec<String>>,
    /// How many records and sums each reader may have in all, with those so far
    #[arg(long, value_name = "N")]
    query_budget: Option<u64>,
    /// Lift that limit
    #[arg(long, conflicts_with = "query_budget")]
    no_query_budget: bool,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let mut options = ReaderOptions::default();
        options.readers = self.readers;
        options.query_budget =
            (self.no_query_budget || self.query_budget.is_some()).then_some(self.query_budget);
        let now = self.place.open(&Bar::new())?.set_readers(&self.name, &options)?;
        say(line(
            "readers",
            now.readers
                .map_or("every member that is not a server".into(), |names| names.join(", ")),
        ));
        say(line(
            "budget",
            now.query_budget
                .map_or("no limit".into(), |budget| format!("{budget} queries for each")),
        ));
        say(line("holds", format_args!("on servers {}", numbers(&now.delivery.servers))));
        warn_of(&now.delivery.lacking, "goes by the old rules until this is run again");
        Ok(())
    }
}
