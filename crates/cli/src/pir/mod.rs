//! `crossalign pir`.

mod flags;
mod get;
mod list;
mod readers;
mod store;
mod sum;
mod summary;

use flags::Place;
pub use summary::scheme;

use crate::failure::Failure;
use crate::progress::Bar;
use crate::summary::{line, numbers, say, warn_of};

#[derive(clap::Subcommand)]
pub enum Command {
    Store(Box<store::Arguments>),
    Get(get::Arguments),
    Sum(sum::Arguments),
    List(list::Arguments),
    Readers(readers::Arguments),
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
            Self::List(arguments) => arguments.run(),
            Self::Readers(arguments) => arguments.run(),
            Self::Delete { name, place } => {
                let delivery = place.open(&Bar::new())?.delete(&name)?;
                say(line("deleted", format_args!("on servers {}", numbers(&delivery.servers))));
                warn_of(&delivery.lacking, "may still hold it");
                Failure::unless_deleted(&delivery)
            }
        }
    }
}
