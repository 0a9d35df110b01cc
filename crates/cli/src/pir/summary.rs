//! The summary's lines about a database.

use crossalign::pir::Database;

use crate::summary::{self, line, say};

/// The summary's line about a database's code.
pub fn scheme(database: &Database) -> String {
    let counts =
        [database.servers(), database.threshold(), database.stragglers(), database.byzantine()];
    summary::code("pir", counts)
}

pub(super) fn describe(database: &Database) {
    database.owner().inspect(|owner| say(line("owner", owner)));
    say(scheme(database));
    say(line("secrecy", database.secrecy()));
}
