//! What storing, fetching and summing give.

use crossalign_numeric::Array;
use crossalign_run::{Delivery, Lacking, Report, Warning};

use crate::Database;

/// What storing a table did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Stored {
    /// The database.
    pub database: Database,
    /// The servers that have it.
    pub delivery: Delivery,
    /// The most bytes of noise that a server keeps for the readers, beside [its shares](Database::bytes_per_server).
    pub noise_bytes: u64,
    /// How many rows one sum under whole weights can show exactly; 0 if there are no sums.
    pub rows_in_one_sum: usize,
    /// The members who may ask; `None` for every member that is not a server.
    pub readers: Option<Vec<String>>,
    /// How many queries each may have in all.
    pub query_budget: Option<u64>,
    /// What the publisher should be told.
    pub warnings: Vec<Warning>,
}

impl Stored {
    /// Who may read how much, in a sentence.
    pub fn access(&self) -> String {
        let (database, records) = (&self.database, self.database.records() as u64);
        let who = match self.readers.as_deref() {
            _ if database.owner().is_none() => {
                return "whoever has the folder can read every record".into();
            }
            None => "every member that is not a server may".into(),
            Some([]) => return "nobody may read it".into(),
            Some([reader]) => format!("{reader} may"),
            Some(readers) => format!("{} may each", readers.join(", ")),
        };
        let by_index = if database.has_keys() { " by index, without knowing any key" } else { "" };
        let sums = if database.has_numbers() { ", or as many sums" } else { "" };
        let how = if database.has_keys() { ", by key or by index" } else { "" };
        match self.query_budget {
            None => {
                format!("{who} read all {records} record(s){by_index}, since there is no budget")
            }
            Some(budget) if budget >= records => {
                format!(
                    "{who} read all {records} record(s){by_index}, since the budget is {budget}"
                )
            }
            Some(budget) => format!("{who} read {budget} of the {records} records{how}{sums}"),
        }
    }
}

/// The records that were asked for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Retrieved {
    /// Each, byte for byte, in the order of asking.
    pub records: Vec<Vec<u8>>,
    /// The same as the rows of a matrix, if the table was an array.
    pub rows: Option<Array<'static>>,
    /// The keys that have no record. Only [`Library::find`](crate::Library::find) leaves any.
    pub missing: Vec<String>,
    /// The database.
    pub database: Database,
    /// The servers that were known not to have it to hand.
    pub lacking: Vec<Lacking>,
    /// Traffic, times and responders.
    pub report: Report,
}

/// A weighted sum of rows.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sum {
    /// `weights @ table`: exact if both are integers, and else within the report's error bound.
    pub array: Array<'static>,
    /// The database.
    pub database: Database,
    /// The servers that were known not to have it to hand.
    pub lacking: Vec<Lacking>,
    /// Traffic, times and responders.
    pub report: Report,
    /// What the reader should be told.
    pub warnings: Vec<Warning>,
}

/// Who may read a database.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Readers {
    /// The members who may ask; `None` for every member that is not a server.
    pub readers: Option<Vec<String>>,
    /// How many queries each may have in all.
    pub query_budget: Option<u64>,
    /// The servers that go by this.
    pub delivery: Delivery,
}

/// A database that is there.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Listed {
    /// The database.
    pub database: Database,
    /// The members who may ask; `None` for every member that is not a server.
    pub readers: Option<Vec<String>>,
    /// How many queries each may have in all.
    pub query_budget: Option<u64>,
    /// The servers that have it.
    pub delivery: Delivery,
}

/// As in `crossalign pir list --json`.
impl serde::Serialize for Listed {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { database, readers, query_budget, delivery } = self;
        let fields = serde_json::json!({
            "name": database.name(),
            "owner": database.owner(),
            "records": database.records(),
            "bytes": database.bytes_per_server(),
            "readers": readers,
            "query_budget": query_budget,
            "servers": delivery.servers,
        });
        fields.serialize(serializer)
    }
}
