//! What is public about a database.

use crossalign_audit::{Audit, audit};
use crossalign_error::Error;
use crossalign_field::LaneWidth;
use crossalign_transport::Id;

use crate::manifest::{KEYS, Manifest, NUMBERS, RECORDS};
use crate::table_size::{Cut, TableSize};

/// The most that a table of numbers takes.
const NARROW_LANES: usize = 15;

/// The parameters of a stored database.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Database(pub(crate) Manifest);

impl Database {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The member who stored it; `None` in a folder.
    pub fn owner(&self) -> Option<&str> {
        Some(self.0.rights.owner.as_str()).filter(|owner| !owner.is_empty())
    }

    /// How many servers together learn nothing of a query (T).
    pub fn private(&self) -> usize {
        self.0.private
    }

    /// How many servers together learn nothing of the records (X).
    pub fn colluding(&self) -> usize {
        self.0.colluding
    }

    /// The number of records (K).
    pub fn records(&self) -> usize {
        self.0.records
    }

    /// Whether records are looked up by key.
    pub fn has_keys(&self) -> bool {
        self.0.table(KEYS).is_some()
    }

    /// Whether its records are the rows of an array, and come back as [such](crate::Retrieved::rows).
    pub fn is_array(&self) -> bool {
        self.0.rows.is_some()
    }

    /// Whether it is a table of numbers, whose rows can be summed.
    pub fn has_numbers(&self) -> bool {
        self.0.numbers.is_some()
    }

    /// The number of servers (S).
    pub fn servers(&self) -> usize {
        self.0.servers
    }

    /// How many must answer (R).
    pub fn threshold(&self) -> usize {
        self.0.threshold()
    }

    /// How many wrong answers are corrected.
    pub fn byzantine(&self) -> usize {
        self.0.byzantine
    }

    /// How many servers may fail, beside those that answer wrongly.
    pub fn stragglers(&self) -> usize {
        self.0.servers - self.0.threshold() - 2 * self.0.byzantine
    }

    /// The rows and columns of the grid that the records lie on, unless lookups have the paper's [form](crate::Form).
    pub fn grid(&self) -> Option<[usize; 2]> {
        self.0.table(RECORDS)?.cut.grid
    }

    /// The parts that each record is cut into.
    pub fn parts(&self) -> usize {
        self.0.table(RECORDS).map_or(1, |size| size.cut.parts)
    }

    /// The bytes of shares that each server keeps: of the records, the keys and the numbers.
    pub fn bytes_per_server(&self) -> u64 {
        self.0.tables().map(TableSize::bytes).sum()
    }

    fn in_lookup(&self) -> impl Iterator<Item = TableSize> {
        self.0.tables().filter(|size| size.table < NUMBERS)
    }

    /// The most bytes that one lookup sends to a server.
    pub fn query_bytes(&self) -> u64 {
        self.in_lookup().map(TableSize::query_bytes).sum()
    }

    /// The bytes on all links for one lookup, by key if there are keys: its queries, every server's answers,
    /// and its noise.
    pub fn lookup_bytes(&self) -> u64 {
        self.in_lookup().map(TableSize::traffic).sum()
    }

    /// The same for one sum, or 0 if there are no numbers.
    pub fn sum_bytes(&self) -> u64 {
        self.0.tables().filter(|size| size.table >= NUMBERS).map(TableSize::traffic).sum()
    }

    /// Decides who can learn what, by exact rank computations in every lane. The verdict on servers
    /// covers X of them for the records and T for a query, and the master is a reader.
    ///
    /// # Errors
    /// If there is no randomness to sample coalitions with.
    pub fn audit(&self) -> Result<Audit, Error> {
        crossalign_error::start_threads()?;
        let lanes = if self.0.width() == LaneWidth::Wide {
            self.0.width().primes().len()
        } else {
            NARROW_LANES
        };
        let of = |size: TableSize| {
            // Secrecy does not depend on sizes.
            let cut = Cut { grid: size.cut.grid.map(|_| [1, 1]), ..size.cut };
            let least = TableSize { lanes, ..TableSize::new(size.setting, RECORDS, [1, 1], cut) };
            in_width!(self.0.width(), |W| Ok::<_, Error>(audit(&*least.protocol::<W>(
                1,
                Id::default(),
                least.dealers()
            )?)?))
        };
        let mut audits = self
            .0
            .tables()
            .take_while(|size| size.table <= NUMBERS)
            .map(of)
            .collect::<Result<Vec<_>, _>>()?;
        let failed = audits.iter().position(|it| {
            !(it.servers && it.master && it.master_with_servers && it.noise_vanishes)
        });
        Ok(audits.swap_remove(failed.unwrap_or(0)))
    }

    /// Who could learn what, in a sentence.
    pub fn secrecy(&self) -> String {
        let any = |servers| match servers {
            1 => "any 1 server learns".into(),
            _ => format!("any {servers} servers together learn"),
        };
        let records = match self.0.colluding {
            0 => "every server can read the records".into(),
            colluding => format!("{} nothing of the records", any(colluding)),
        };
        let keys = match self.0.table(KEYS) {
            Some(keys) if keys.is_open => ", and the list of keys",
            Some(_) => ", and whether the key that it tried is there, and at which index",
            None => "",
        };
        let caveat = match self.0.byzantine {
            0 => "",
            _ => "; the dealers are trusted, since wrong noise cannot be caught",
        };
        let queries = any(self.0.private);
        format!(
            "{records}; {queries} nothing of a query; a reader learns only what it asks for{keys}{caveat}"
        )
    }
}
