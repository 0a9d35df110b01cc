//! `crossalign store`.

use std::path::PathBuf;

use crossalign::cluster::{Identity, Store, StoreEntry, StoreFault};

use crate::failure::Failure;
use crate::output::{print, print_list};
use crate::summary::{bytes, line, say, warn};

#[derive(clap::Args)]
pub struct Place {
    /// The server's identity
    #[arg(long, value_name = "DIR")]
    identity: PathBuf,
    /// The folder that `serve` was given [default: store, in the identity's folder]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
}

impl Place {
    fn open(&self) -> Result<Store, crossalign::Error> {
        Store::open(&Identity::load(&self.identity)?, self.store.as_deref())
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show every job and database, whoever brought it
    #[command(after_help = "Example:
  crossalign store list --identity trial/server-1")]
    List {
        #[command(flatten)]
        place: Place,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Read every file, and print those that are damaged; the exit status is 1 if any is, or cannot be read
    #[command(after_help = "Example:
  crossalign store check --identity trial/server-1")]
    Check {
        #[command(flatten)]
        place: Place,
    },
    /// Remove jobs or databases from this server for good, whether or not it is running
    #[command(after_help = "Examples:
  crossalign store remove 5f0c81d2 --identity trial/server-1
  crossalign store remove --member alice --identity trial/server-1")]
    Remove {
        /// An id from `store list` or its first eight digits, or a database's name
        #[arg(value_name = "ID", required_unless_present = "member")]
        names: Vec<String>,
        /// Remove every job that this member is part of, and every database that it owns
        #[arg(long, value_name = "NAME", conflicts_with = "names")]
        member: Option<String>,
        #[command(flatten)]
        place: Place,
    },
}

fn row(entry: &StoreEntry) -> [String; 5] {
    let members = if entry.members.is_empty() { "unknown".into() } else { entry.members.join(",") };
    [
        entry.kind.into(),
        entry.id.clone(),
        entry.name.clone().unwrap_or("-".into()),
        members,
        bytes(entry.bytes),
    ]
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::List { place, json } => {
                let (entries, header) =
                    (place.open()?.list(), ["kind", "id", "name", "members", "size"]);
                print_list(
                    "entries",
                    json.then_some(&entries),
                    header,
                    entries.iter().map(row).collect(),
                )
            }
            Self::Check { place } => {
                let faults = place.open()?.faults();
                let (damaged, unread): (Vec<_>, Vec<_>) =
                    faults.iter().partition(|it| it.read_error.is_none());
                print(|out| {
                    damaged.iter().try_for_each(|it| writeln!(out, "{}", it.path.display()))
                })?;
                for StoreFault { path, read_error, .. } in &unread {
                    let cause = read_error.as_deref().unwrap_or_default();
                    warn(format_args!("cannot read {}: {cause}", path.display()));
                }
                match (damaged.len(), unread.len()) {
                    (0, 0) => {
                        say("No file is damaged.");
                        Ok(())
                    }
                    (0, files) => Err(Failure::Unchecked { files }),
                    (files, _) => Err(Failure::Damaged { files }),
                }
            }
            Self::Remove { mut names, member, place } => {
                let store = place.open()?;
                if let Some(member) = member {
                    names.extend(
                        store
                            .list()
                            .into_iter()
                            .filter(|it| it.members.contains(&member))
                            .map(|it| it.id),
                    );
                    say(line("found", format_args!("{} of {member}'s", names.len())));
                }
                for name in names {
                    store
                        .remove(&name)?
                        .iter()
                        .for_each(|entry| say(line("removed", row(entry).join(" "))));
                }
                Ok(())
            }
        }
    }
}
