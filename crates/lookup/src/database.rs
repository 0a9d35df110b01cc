//! What is public about a database.

use crossalign_audit::{Audit, audit};
use crossalign_error::Error;
use crossalign_field::WIDE_PRIMES;

use crate::manifest::Manifest;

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
        self.0.keys_len.is_some()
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

    /// The bytes that each server keeps.
    pub fn bytes_per_server(&self) -> u64 {
        self.0.tables().map(|size| 8 * self.0.words(size) as u64).sum()
    }

    /// The bytes that one query for a record sends to each server.
    pub fn query_bytes(&self) -> u64 {
        8 * (self.0.symbols * self.0.records) as u64
    }

    /// Decides who can learn what, by exact rank computations in every lane. The verdict on servers
    /// covers X of them for the records and T for a query, and the master is a reader.
    ///
    /// # Errors
    /// If there is no randomness to sample coalitions with.
    pub fn audit(&self) -> Result<Audit, Error> {
        Ok(audit(&*self.0.in_lanes(0..WIDE_PRIMES.len())?)?)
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
        let keys = if self.has_keys() { ", and the list of keys" } else { "" };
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
