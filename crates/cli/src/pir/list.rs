//! `crossalign pir list`.

use crossalign::pir::Listed;

use super::flags::Place;
use crate::failure::Failure;
use crate::output::print_list;
use crate::progress::Bar;
use crate::summary::bytes;

/// Show the databases that you own or may read; they stay until they are deleted
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign pir list --cluster trial/cluster.toml --identity trial/bob")]
pub struct Arguments {
    #[command(flatten)]
    place: Place,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let all = self.place.open(&Bar::new())?.list()?;
        let row = |Listed { database, readers, query_budget, delivery, .. }: &Listed| {
            [
                database.name().into(),
                database.owner().unwrap_or("-").into(),
                database.records().to_string(),
                readers.as_ref().map_or("all parties".into(), |names| names.join(",")),
                query_budget.map_or("-".into(), |budget| budget.to_string()),
                format!("{} of {}", delivery.servers.len(), database.servers()),
                bytes(database.bytes_per_server()),
            ]
        };
        let header = ["name", "owner", "records", "readers", "budget", "servers", "on each"];
        print_list("databases", self.json.then_some(&all), header, all.iter().map(row).collect())
    }
}
