//! The public description of one edition of a database. Share files and the wire hold it as JSON.

use std::ops::Range;
use std::sync::Arc;

use crossalign_field::{Lane, Residue, Shape, WIDE_PRIMES, Wide};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_numeric::{Bound, DType, WeightedSumEncoding};
use crossalign_pir::{Parameters, Pir, Records, scan};
use crossalign_protocol::{Builder, Code, Dealing, Protocol, ProtocolError};
use crossalign_transport::{Id, MAX_SERVERS, is_name};
use serde::{Deserialize, Serialize};

use crate::PirError;

pub(crate) const VERSION: u32 = 1;

/// The numbers of the tables. Each lane of the numbers is a table, from `NUMBERS` on.
pub(crate) const RECORDS: usize = 0;
pub(crate) const KEYS: usize = 1;
pub(crate) const NUMBERS: usize = 2;
pub(crate) const TABLES: usize = NUMBERS + WIDE_PRIMES.len();

/// The elements of queries and answers that a server holds for one pass, unless one query has more.
const PASS: usize = 1 << 25;

/// Records that are the rows of an array, as its little-endian bytes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rows {
    pub(crate) dtype: String,
    pub(crate) columns: usize,
}

/// The same rows as residues, for sums.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Numbers {
    pub(crate) dtype: String,
    pub(crate) columns: usize,
    pub(crate) lanes: usize,
    pub(crate) bits: u8,
    pub(crate) exponent: i16,
    pub(crate) weight_bound: String,
}

impl Numbers {
    pub(crate) fn encoding(&self) -> Option<(WeightedSumEncoding, Bound)> {
        let (dtype, Self { lanes, bits, exponent, .. }) = (self.dtype.parse().ok()?, self);
        let encoding =
            WeightedSumEncoding { dtype, lanes: *lanes, bits: *bits, exponent: *exponent };
        Some((encoding, self.weight_bound.parse().ok()?))
    }
}

/// Who may do what on a cluster.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rights {
    pub(crate) owner: String,
    /// Goes up with each edition.
    pub(crate) sequence: u64,
    /// `None` for every member that is not a server.
    pub(crate) readers: Option<Vec<String>>,
    pub(crate) budget: Option<u64>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Manifest {
    pub(crate) version: u32,
    pub(crate) name: String,
    pub(crate) id: [u8; 16],
    pub(crate) servers: usize,
    pub(crate) colluding: usize,
    pub(crate) private: usize,
    pub(crate) byzantine: usize,
    pub(crate) symbols: usize,
    pub(crate) records: usize,
    /// The bytes that every record is padded to.
    pub(crate) record_len: usize,
    /// The bytes in the list of keys, which is stored as a table of one record.
    pub(crate) keys_len: Option<usize>,
    pub(crate) rows: Option<Rows>,
    pub(crate) numbers: Option<Numbers>,
    pub(crate) rights: Rights,
}

/// The sizes of one table. Each row is cut into L parts.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TableSize {
    pub(crate) table: usize,
    pub(crate) lane: usize,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// The symbols in one part of a row, and in one server's answer to one query.
    pub(crate) part: usize,
}

pub(crate) fn check_name(name: &str) -> Result<(), PirError> {
    is_name(name).then_some(()).ok_or_else(|| PirError::Name { name: name.into() })
}

impl Manifest {
    pub(crate) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a manifest is plain data")
    }

    /// `None` unless it is of this version and all its sizes can be computed with.
    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let it: Self = serde_json::from_slice(bytes).ok()?;
        let numbers_fit = |numbers: &Numbers| {
            (1..=WIDE_PRIMES.len()).contains(&numbers.lanes)
                && (1..=Records::MAX_LEN).contains(&numbers.columns)
                && numbers.encoding().is_some()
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

    pub(crate) fn threshold(&self) -> usize {
        self.parameters().threshold()
    }

    /// The fewest servers whose answers can be trusted.
    pub(crate) fn quorum(&self) -> usize {
        self.threshold() + self.byzantine
    }

    pub(crate) fn table(&self, table: usize) -> Option<TableSize> {
        let (lane, rows, columns) = match table {
            RECORDS => (0, self.records, Records::symbols_for(self.record_len)),
            KEYS => (0, 1, Records::symbols_for(self.keys_len?)),
            _ => {
                let numbers = self.numbers.as_ref().filter(|it| table - NUMBERS < it.lanes)?;
                (table - NUMBERS, self.records, numbers.columns)
            }
        };
        Some(TableSize { table, lane, rows, columns, part: columns.div_ceil(self.symbols) })
    }

    pub(crate) fn tables(&self) -> impl Iterator<Item = TableSize> {
        (0..TABLES).filter_map(|table| self.table(table))
    }

    /// The words in one server's shares of a table.
    pub(crate) fn words(&self, size: TableSize) -> usize {
        self.symbols * size.rows * size.part
    }

    pub(crate) fn queries_in_pass(&self, size: TableSize) -> usize {
        (PASS / (self.symbols * size.rows + size.part)).max(1)
    }

    /// With one dealer more than may collude, a client and X servers still lack a part of the noise.
    pub(crate) fn dealers(&self) -> Dealing {
        Dealing::Servers(self.colluding + 1)
    }

    fn builder(&self, lanes: &[Wide]) -> Result<Builder<Residue>, ProtocolError> {
        let code = |lane: &Wide| {
            let codec = lane.enter(|| Pir::new(self.parameters(), self.servers))?;
            Ok::<_, ProtocolError>(Code::new(codec, |codec| NullSpaceNoise.alignment(codec)))
        };
        Ok(Builder::for_lanes(lanes.iter().map(code).collect::<Result<_, _>>()?, scan())
            .byzantine(self.byzantine))
    }

    /// The protocol for so many `queries` to one table.
    pub(crate) fn protocol(
        &self,
        size: TableSize,
        queries: usize,
        job: Id,
        dealers: Dealing,
    ) -> Result<Arc<Protocol<Wide>>, ProtocolError> {
        let shapes = [Shape::new(size.rows, size.part), Shape::new(queries, size.rows)];
        let lanes = [Wide::new(size.lane)];
        self.builder(&lanes)?.address(job, size.table).dealers(dealers).build(
            &lanes,
            self.symbols,
            &shapes,
        )
    }

    /// The protocol of the smallest query in these lanes. Secrecy does not depend on sizes.
    pub(crate) fn in_lanes(
        &self,
        lanes: Range<usize>,
    ) -> Result<Arc<Protocol<Wide>>, ProtocolError> {
        let lanes = Vec::from_iter(lanes.map(Wide::new));
        self.builder(&lanes)?.dealers(self.dealers()).build(
            &lanes,
            self.symbols,
            &[Shape::new(1, 1); 2],
        )
    }
}
