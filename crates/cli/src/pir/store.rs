//! `crossalign pir store`.

use std::path::{Path, PathBuf};

use crossalign::pir::{StoreOptions, Table};
use crossalign::{Bound, Error};
use crossalign_formats::{TableData, read_records};
use indicatif::BinaryBytes;

use super::flags::Place;
use super::summary::describe;
use crate::failure::Failure;
use crate::input::ReadFlags;
use crate::progress::Bar;
use crate::summary::{self, count, line, say, warn, warn_of};

/// Share a table among the servers, in place of any of the same name
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign pir store words.txt --name words --dir shares --servers 5
  crossalign pir store people.csv --name people --key email --readers bob --query-budget 100 \\
      --cluster trial/cluster.toml --identity trial/alice")]
pub struct Arguments {
    /// The lines of a text file, the rows of a CSV file or a matrix, or the files in a folder
    data: PathBuf,
    /// The database's name
    #[arg(long)]
    name: String,
    #[command(flatten)]
    place: Place,
    /// Look records up by this column, named or numbered from 1; for a folder, say `name`
    #[arg(long, value_name = "COLUMN")]
    key: Option<String>,
    /// The number of servers [default: the fewest that will do, or all of a cluster's]
    #[arg(long, value_name = "S")]
    servers: Option<usize>,
    /// How many servers together learn nothing of the records; 0 replicates them
    #[arg(long, value_name = "X", default_value_t = StoreOptions::default().colluding)]
    colluding: usize,
    /// How many servers together learn nothing of a query
    #[arg(long, value_name = "T", default_value_t = StoreOptions::default().private)]
    private: usize,
    /// How many servers may be dead or slow [default: 0, or 1 on a cluster with room]
    #[arg(long, value_name = "N")]
    stragglers: Option<usize>,
    /// How many wrong answers to correct; each takes two more servers
    #[arg(long, value_name = "B", default_value_t = 0)]
    byzantine: usize,
    /// On a cluster, who may ask [default: every member that is not a server]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    readers: Option<Vec<String>>,
    /// On a cluster, how many records and sums each reader may have [default: no limit]
    #[arg(long, value_name = "N")]
    query_budget: Option<u64>,
    /// The largest magnitude of a weight in `pir sum`
    #[arg(long, value_name = "W", default_value_t = StoreOptions::default().weight_bound)]
    weight_bound: Bound,
    #[command(flatten)]
    reading: ReadFlags,
}

fn table(data: TableData) -> Result<(Table<'static>, String), Error> {
    match data {
        TableData::Array(input) => Ok((Table::from_array(&input.array)?, input.description)),
        TableData::Records(list) => {
            let table = list
                .keys
                .into_iter()
                .try_fold(Table::from_records(list.records)?, Table::with_keys)?;
            Ok((list.numbers.iter().try_fold(table, Table::with_numbers)?, list.description))
        }
    }
}

/// `inner` need not exist yet.
fn is_inside(inner: &Path, outer: &Path) -> bool {
    let inner = std::path::absolute(inner).unwrap_or_default();
    let existing = inner.ancestors().find_map(|path| path.canonicalize().ok());
    existing.zip(outer.canonicalize().ok()).is_some_and(|(inner, outer)| inner.starts_with(outer))
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let bar = Bar::new();
        let library = self.place.open(&bar)?;
        if let Some(dir) = self.place.dir.as_ref().filter(|dir| is_inside(dir, &self.data)) {
            return Err(Failure::SharesInData { path: dir.clone() });
        }
        let data = read_records(&self.data, &self.reading.options(), self.key.as_deref())?;
        let (table, description) =
            table(data).map_err(|error| Failure::Input { path: self.data.clone(), error })?;
        let mut options = StoreOptions::default();
        (options.servers, options.colluding, options.private) =
            (self.servers, self.colluding, self.private);
        (options.stragglers, options.byzantine) = (self.stragglers, self.byzantine);
        (options.readers, options.query_budget) = (self.readers, self.query_budget);
        options.weight_bound = self.weight_bound;
        let stored = library.store(&self.name, &table, &options)?;
        drop(bar);

        let (database, servers) = (&stored.database, summary::numbers(&stored.delivery.servers));
        let (size, query) =
            (BinaryBytes(database.bytes_per_server()), BinaryBytes(database.query_bytes()));
        let records = count(database.records(), "record");
        say(summary::input(&self.data, &description, false));
        describe(database);
        say(line(
            "stored",
            format_args!(
                "{records} on servers {servers}; each keeps {size}, and gets {query} for a query"
            ),
        ));
        warn_of(&stored.delivery.lacking, "lacks it until it is stored again");
        stored.warnings.iter().for_each(warn);
        Ok(())
    }
}
