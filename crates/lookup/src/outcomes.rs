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
    /// What the publisher should be told.
    pub warnings: Vec<Warning>,
}

/// The records that were asked for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Retrieved {
    /// Each, byte for byte, in the order of asking.
    pub records: Vec<Vec<u8>>,
    /// The same as the rows of a matrix, if the table was an array.
    pub rows: Option<Array<'static>>,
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
