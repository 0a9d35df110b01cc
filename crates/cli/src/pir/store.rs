//! `crossalign pir store`.

use std::path::{Path, PathBuf};

use crossalign::pir::{Form, StoreOptions, Stored, Table};
use crossalign::{Bound, Error, LaneWidth, Warning};
use crossalign_formats::{TableData, read_records};

use super::flags::Place;
use super::summary::describe;
use crate::failure::Failure;
use crate::flags::{one_of, sizes};
use crate::input::ReadFlags;
use crate::progress::Bar;
use crate::summary::{self, bytes, count, line, say, warn, warn_of};

/// Share a table among the servers, in place of any of the same name
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign pir store words.txt --name words --dir shares --servers 5
  crossalign pir store people.csv --name people --key email --readers bob --query-budget 100 \\
      --cluster trial/cluster.toml --identity trial/alice")]
pub struct Arguments {
    /// The lines of a text file, the rows of a table or a matrix, or the files in a folder
    data: PathBuf,
    /// The database's name
    #[arg(long)]
    name: String,
    #[command(flatten)]
    place: Place,
    /// Look records up by these columns, named or numbered from 1; for a folder, say `name`
    #[arg(long, value_name = "COLUMNS")]
    key: Option<String>,
    /// Let a key be repeated, and give all its rows
    #[arg(long, requires = "key")]
    repeated_keys: bool,
    /// Store the columns of a matrix as the records; with --key, their names are the keys
    #[arg(long)]
    transpose: bool,
    /// The number of servers [default: all of a cluster's, or the fewest that suit the table]
    #[arg(long, value_name = "S")]
    servers: Option<usize>,
    /// How many servers together learn nothing of the records; 0 lets each read them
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
    /// Allow no sums, even if the table is numbers
    #[arg(long, conflicts_with = "weight_bound")]
    no_sums: bool,
    /// How a query names its record [default: the form that moves fewer bytes]
    #[arg(long, help_heading = "Tuning", value_parser = one_of::<Form>(Form::ALL.iter().map(|it| it.name())))]
    form: Option<Form>,
    /// The sides of the records' grid [default: a square]
    #[arg(long, help_heading = "Tuning", value_name = "ROWSxCOLUMNS", value_parser = grid)]
    grid: Option<[usize; 2]>,
    /// The parts that each record is cut into [default: the number that moves the fewest bytes]
    #[arg(long, help_heading = "Tuning", value_name = "P")]
    parts: Option<usize>,
    /// The size of the primes; use `wide` only while some member runs release 0.1.0 [default: narrow]
    #[arg(long, help_heading = "Tuning", value_parser = one_of::<LaneWidth>(LaneWidth::ALL.iter().map(|it| it.name())))]
    lanes: Option<LaneWidth>,
    /// Send every query and all noise in full, as the paper does
    #[arg(long, help_heading = "Tuning")]
    no_seeds: bool,
    #[command(flatten)]
    reading: ReadFlags,
}

fn grid(text: &str) -> Result<[usize; 2], &'static str> {
    sizes(text)
        .and_then(|sides| sides.try_into().ok())
        .ok_or("give two whole numbers, such as 1000x1000")
}

/// `inner` need not exist yet.
fn is_inside(inner: &Path, outer: &Path) -> bool {
    let inner = std::path::absolute(inner).unwrap_or_default();
    let existing = inner.ancestors().find_map(|path| path.canonicalize().ok());
    existing.zip(outer.canonicalize().ok()).is_some_and(|(inner, outer)| inner.starts_with(outer))
}

impl Arguments {
    /// The table, and how it was read.
    fn table(&self) -> Result<(Table<'static>, String), Failure> {
        let (table, keys, numbers, description) = if self.transpose {
            let input =
                crossalign_formats::read_with(&self.data, &self.reading.options())?.transpose();
            let keys = self.key.as_ref().map(|_| {
                input.row_labels.ok_or_else(|| Failure::NoHeader { path: self.data.clone() })
            });
            (Table::from_array(&input.array), keys.transpose()?, None, input.description)
        } else {
            match read_records(&self.data, &self.reading.options(), self.key.as_deref())? {
                TableData::Array(input) => {
                    (Table::from_array(&input.array), None, None, input.description)
                }
                TableData::Records(list) => {
                    (Table::from_records(list.records), list.keys, list.numbers, list.description)
                }
            }
        };
        let with_keys =
            if self.repeated_keys { Table::with_repeated_keys } else { Table::with_keys };
        let complete = || -> Result<_, Error> {
            keys.into_iter()
                .try_fold(numbers.iter().try_fold(table?, Table::with_numbers)?, with_keys)
        };
        Ok((
            complete().map_err(|error| Failure::Input { path: self.data.clone(), error })?,
            description,
        ))
    }

    pub fn run(self) -> Result<(), Failure> {
        let bar = Bar::new();
        let library = self.place.open(&bar)?;
        if let Some(dir) = self.place.dir.as_ref().filter(|dir| is_inside(dir, &self.data)) {
            return Err(Failure::SharesInData { path: dir.clone() });
        }
        let (table, description) = self.table()?;
        let mut options = StoreOptions::default();
        (options.servers, options.colluding, options.private) =
            (self.servers, self.colluding, self.private);
        (options.stragglers, options.byzantine) = (self.stragglers, self.byzantine);
        (options.readers, options.query_budget) = (self.readers, self.query_budget);
        (options.weight_bound, options.no_sums) = (self.weight_bound, self.no_sums);
        (options.form, options.grid, options.parts) = (self.form, self.grid, self.parts);
        (options.lanes, options.no_seeds) = (self.lanes, self.no_seeds);
        let stored = library.store(&self.name, &table, &options)?;
        drop(bar);

        say(summary::input(&self.data, &description, self.transpose));
        report(&stored);
        Ok(())
    }
}

fn report(stored: &Stored) {
    let Stored { database, delivery, noise_bytes, rows_in_one_sum, warnings, .. } = stored;
    describe(database);
    let is_unlimited = database.owner().is_some() && stored.query_budget.is_none();
    let advice =
        if is_unlimited { "; set one with `crossalign pir readers --query-budget`" } else { "" };
    say(line("access", format_args!("{}{advice}", stored.access())));
    let (records, servers) =
        (count(database.records(), "record"), summary::numbers(&delivery.servers));
    let (shares, all) =
        (bytes(database.bytes_per_server()), bytes(database.bytes_per_server() + noise_bytes));
    let disk = if *noise_bytes == 0 {
        shares
    } else {
        format!("up to {all}, of which {shares} are shares and the rest is the readers' noise")
    };
    say(line("stored", format_args!("{records} on servers {servers}; each keeps {disk}")));
    let form = database
        .grid()
        .map_or("the paper's form".into(), |[rows, cols]| format!("a {rows}x{cols} grid"));
    let (moved, parts) = (bytes(database.lookup_bytes()), count(database.parts(), "part"));
    say(line(
        "lookup",
        format_args!("moves {moved} on all links; {form}, with each record in {parts}"),
    ));
    if database.has_numbers() {
        say(line("sum", format_args!("moves {} on all links", bytes(database.sum_bytes()))));
    }
    warn_of(&delivery.lacking, "lacks it until it is stored again");
    warnings.iter().filter(|&&it| it != Warning::SumShowsRows).for_each(warn);
    if *rows_in_one_sum > 1 {
        warn(format_args!("{}. Here that is {rows_in_one_sum} rows", Warning::SumShowsRows));
    }
}
