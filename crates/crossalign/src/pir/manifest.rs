//! The public description of one edition of a database. Share files and the wire hold it as JSON.

use std::sync::Arc;

use crossalign_field::{Lane, Shape};
use crossalign_numeric::{MODULI, Weighing};
use crossalign_pir::{Parameters, Pir, Records, Scan};
use crossalign_protocol::{Dealers, Protocol, ProtocolError};
use crossalign_transport::{Id, is_name};
use serde::{Deserialize, Serialize};

use super::PirError;
use crate::planner::MAX_SERVERS;
use crate::{Bound, DType};

pub(super) const VERSION: u32 = 1;

/// The numbers of the tables. Each lane of the numbers is a table, from `NUMBERS` on.
pub(super) const RECORDS: usize = 0;
pub(super) const KEYS: usize = 1;
pub(super) const NUMBERS: usize = 2;
pub(super) const TABLES: usize = NUMBERS + MODULI.len();

/// The elements of queries and answers that a server holds for one pass, unless one query has more.
const PASS: usize = 1 << 25;

/// Records that are the rows of an array, as its little-endian bytes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Rows {
    pub(super) dtype: String,
    pub(super) columns: usize,
}

/// The same rows as residues, for sums.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Numbers {
    pub(super) dtype: String,
    pub(super) columns: usize,
    pub(super) lanes: usize,
    pub(super) bits: u8,
    pub(super) exponent: i16,
    pub(super) weight_bound: String,
}

impl Numbers {
    pub(super) fn weighing(&self) -> Option<(Weighing, Bound)> {
        let (dtype, Self { lanes, bits, exponent, .. }) = (self.dtype.parse().ok()?, self);
        let weighing = Weighing { dtype, lanes: *lanes, bits: *bits, exponent: *exponent };
        Some((weighing, self.weight_bound.parse().ok()?))
    }
}

/// Who may do what on a cluster.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Rights {
    pub(super) owner: String,
    /// Goes up with each edition.
    pub(super) sequence: u64,
    /// `None` for every member that is not a server.
    pub(super) readers: Option<Vec<String>>,
    pub(super) budget: Option<u64>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Manifest {
    pub(super) version: u32,
    pub(super) name: String,
    pub(super) id: [u8; 16],
    pub(super) servers: usize,
    pub(super) colluding: usize,
    pub(super) private: usize,
    pub(super) byzantine: usize,
    pub(super) symbols: usize,
    pub(super) records: usize,
    /// The bytes that every record is padded to.
    pub(super) record_len: usize,
    /// The bytes in the list of keys, which is stored as a table of one record.
    pub(super) keys_len: Option<usize>,
    pub(super) rows: Option<Rows>,
    pub(super) numbers: Option<Numbers>,
    pub(super) rights: Rights,
}

/// The sizes of one table. Each row is cut into L parts.
#[derive(Debug, Clone, Copy)]
pub(super) struct Extent {
    pub(super) table: usize,
    pub(super) lane: usize,
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// The symbols in one part of a row, and in one server's answer to one query.
    pub(super) part: usize,
}

pub(super) fn check_name(name: &str) -> Result<(), PirError> {
    is_name(name).then_some(()).ok_or_else(|| PirError::Name { name: name.into() })
}

impl Manifest {
    pub(super) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a manifest is plain data")
    }

    /// `None` unless it is of this version and all its sizes can be computed with.
    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let it: Self = serde_json::from_slice(bytes).ok()?;
        let numbers_fit = |numbers: &Numbers| {
            (1..=MODULI.len()).contains(&numbers.lanes)
                && (1..=Records::MAX_LEN).contains(&numbers.columns)
                && numbers.weighing().is_some()
        };
        let is_sound = it.version == VERSION
            && check_name(&it.name).is_ok()
            && (it.rights.owner.is_empty() || is_name(&it.rights.owner))
            && it.symbols.min(it.private).min(it.records) > 0
            && it.byzantine.saturating_mul(2).saturating_add(it.threshold()) <= it.servers
            && it.servers <= MAX_SERVERS
            && it.record_len.max(it.keys_len.unwrap_or(0)) <= Records::MAX_LEN
            && it.rows.as_ref().is_none_or(|rows| rows.dtype.parse::<DType>().is_ok())
            && it.numbers.as_ref().is_none_or(numbers_fit)
            && it
                .tables()
                .all(|table| table.rows.saturating_mul(table.part * it.symbols) < 1 << 52);
        is_sound.then_some(it)
    }

    fn parameters(&self) -> Parameters {
        Parameters { symbols: self.symbols, colluding: self.colluding, private: self.private }
    }

    pub(super) fn threshold(&self) -> usize {
        self.parameters().threshold()
    }

    /// The fewest servers whose answers can be trusted.
    pub(super) fn quorum(&self) -> usize {
        self.threshold() + self.byzantine
    }

    pub(super) fn table(&self, table: usize) -> Option<Extent> {
        let (lane, rows, columns) = match table {
            RECORDS => (0, self.records, Records::symbols_for(self.record_len)),
            KEYS => (0, 1, Records::symbols_for(self.keys_len?)),
            _ => {
                let numbers = self.numbers.as_ref().filter(|it| table - NUMBERS < it.lanes)?;
                (table - NUMBERS, self.records, numbers.columns)
            }
        };
        Some(Extent { table, lane, rows, columns, part: columns.div_ceil(self.symbols) })
    }

    pub(super) fn tables(&self) -> impl Iterator<Item = Extent> {
        (0..TABLES).filter_map(|table| self.table(table))
    }

    /// The words in one server's shares of a table.
    pub(super) fn words(&self, extent: Extent) -> usize {
        self.symbols * extent.rows * extent.part
    }

    pub(super) fn queries_in_pass(&self, extent: Extent) -> usize {
        (PASS / (self.symbols * extent.rows + extent.part)).max(1)
    }

    /// With one dealer more than may collude, a client and X servers still lack a part of the noise.
    pub(super) fn dealers(&self) -> Dealers {
        Dealers::Servers(self.colluding + 1)
    }

    /// The protocol for so many `queries` to one table.
    pub(super) fn protocol<const I: usize>(
        &self,
        extent: Extent,
        queries: usize,
        job: Id,
        dealers: Dealers,
    ) -> Result<Arc<Protocol<Lane<I>>>, ProtocolError> {
        let shapes = [Shape::new(extent.rows, extent.part), Shape::new(queries, extent.rows)];
        Protocol::builder(Pir::new(self.parameters(), self.servers)?, Scan)
            .address(job, extent.table)
            .dealers(dealers)
            .byzantine(self.byzantine)
            .build(self.symbols, &shapes)
    }
}
