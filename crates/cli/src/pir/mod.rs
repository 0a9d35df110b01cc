//! `crossalign pir`.

mod get;
mod store;
mod sum;

use std::path::PathBuf;

use crossalign::Error;
use crossalign::pir::{Database, Library};

use crate::failure::Failure;
use crate::flags::apply;
use crate::progress::Bar;
use crate::summary::{self, line, say, warn_of};

#[derive(clap::Subcommand)]
pub enum Command {
    Store(store::Arguments),
    Get(get::Arguments),
    Sum(sum::Arguments),
    /// Remove a database
    #[command(after_help = "Example:
  crossalign pir delete words --dir shares")]
    Delete {
        /// The database
        name: String,
        #[command(flatten)]
        place: Place,
    },
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Store(arguments) => arguments.run(),
            Self::Get(arguments) => arguments.run(),
            Self::Sum(arguments) => arguments.run(),
            Self::Delete { name, place } => {
                let delivery = place.open(&Bar::new())?.delete(&name)?;
                say(line(
                    "deleted",
                    format_args!("on servers {}", summary::numbers(&delivery.servers)),
                ));
                warn_of(&delivery.lacking, "may still hold it");
                Failure::unless_deleted(&delivery)
            }
        }
    }
}

/// Where the databases are.
#[derive(clap::Args)]
pub struct Place {
    /// A folder with a share file for each server; every party runs in this process
    #[arg(long, value_name = "DIR")]
    #[cfg_attr(
        feature = "grpc",
        arg(required_unless_present = "cluster", conflicts_with = "cluster")
    )]
    #[cfg_attr(not(feature = "grpc"), arg(required = true))]
    dir: Option<PathBuf>,
    #[cfg(feature = "grpc")]
    #[command(flatten)]
    venue: crate::cluster::Venue,
}

impl Place {
    fn open(&self, bar: &Bar) -> Result<Library, Error> {
        let library = Library::folder(self.dir.clone().unwrap_or_default());
        #[cfg(feature = "grpc")]
        let library = self.venue.client()?.map_or(library, |client| Library::cluster(&client));
        Ok(library.on_progress(bar.follower()))
    }
}

/// What a reader insists on.
#[derive(clap::Args)]
struct Demands {
    /// Ask nothing unless a query is hidden from this many servers together
    #[arg(long, value_name = "T")]
    min_private: Option<usize>,
    /// Ask nothing unless this member stored the database
    #[arg(long, value_name = "NAME")]
    owner: Option<String>,
}

impl Demands {
    fn on(&self, library: Library) -> Library {
        self.owner.iter().fold(apply!(library, self, min_private), Library::owner)
    }
}

fn describe(database: &Database) {
    database.owner().inspect(|owner| say(line("owner", owner)));
    let counts =
        [database.servers(), database.threshold(), database.stragglers(), database.byzantine()];
    say(summary::code("pir", counts));
    say(line("secrecy", database.secrecy()));
}
