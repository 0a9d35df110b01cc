//! The public description of one edition of a database. Share files and the wire hold it as JSON.

use std::collections::HashSet;

use crossalign_field::{LaneWidth, WIDE_PRIMES};
use crossalign_numeric::{Bound, DType, WeightedSumEncoding};
use crossalign_pir::{Filter, Records};
use crossalign_store::Hex;
use crossalign_transport::{MAX_SERVERS, is_name};
use serde::{Deserialize, Serialize};

use crate::PirError;
use crate::fingerprint::Fingerprints;
use crate::table_size::{Cut, Setting, TableSize};

/// The latest version of manifests and share files.
pub(crate) const LATEST: u32 = 2;

/// The numbers of the tables. Each wide lane of the numbers is a table, from `NUMBERS` on.
pub(crate) const RECORDS: usize = 0;
pub(crate) const KEYS: usize = 1;
pub(crate) const NUMBERS: usize = 2;
pub(crate) const TABLES: usize = NUMBERS + WIDE_PRIMES.len();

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
    pub(crate) fn encoding(&self, width: LaneWidth) -> Option<(WeightedSumEncoding, Bound)> {
        let (dtype, Self { lanes, bits, exponent, .. }) = (self.dtype.parse().ok()?, self);
        let encoding =
            WeightedSumEncoding { dtype, lanes: *lanes, width, bits: *bits, exponent: *exponent };
        Some((encoding, self.weight_bound.parse().ok()?))
    }
}

/// Keys that are found through a filter.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SecretKeys {
    pub(crate) cut: Cut,
    pub(crate) salt: Hex<32>,
    pub(crate) segment_bits: u32,
    pub(crate) segments: usize,
    /// Only a table that can be summed has them.
    pub(crate) fingerprints: Option<Fingerprints>,
}

/// What version 2 adds.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Codes {
    pub(crate) lanes: LaneWidth,
    pub(crate) seeds: bool,
    pub(crate) records: Cut,
    pub(crate) keys: Option<SecretKeys>,
    /// More than the records, where each of those holds all rows of a key.
    pub(crate) summed_rows: usize,
    /// On a cluster: the digest of each server's keys.
    pub(crate) servers: Vec<Hex<32>>,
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
    /// The parts of every table that `codes` does not speak of.
    pub(crate) symbols: usize,
    pub(crate) records: usize,
    /// The bytes that every record is padded to.
    pub(crate) record_len: usize,
    /// In version 1: the bytes in the list of keys, which is stored as a table of one record.
    pub(crate) keys_len: Option<usize>,
    pub(crate) rows: Option<Rows>,
    pub(crate) numbers: Option<Numbers>,
    pub(crate) rights: Rights,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) codes: Option<Codes>,
}

pub(crate) fn check_name(name: &str) -> Result<(), PirError> {
    is_name(name).then_some(()).ok_or_else(|| PirError::Name { name: name.into() })
}

impl Manifest {
    pub(crate) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a manifest is plain data")
    }

    /// `None` unless it is of a known version and all its sizes can be computed with.
    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let it: Self = serde_json::from_slice(bytes).ok()?;
        let numbers_fit = |numbers: &Numbers| {
            (1..=it.width().primes().len()).contains(&numbers.lanes)
                && (1..=Records::MAX_LEN).contains(&numbers.columns)
                && numbers.encoding(it.width()).is_some()
        };
        let filter_fits =
            |keys: &SecretKeys| keys.segment_bits <= 18 && (1..1 << 32).contains(&keys.segments);
        let is_sound = it.version == if it.codes.is_some() { LATEST } else { 1 }
            && (it.codes.is_none() || it.keys_len.is_none())
            && check_name(&it.name).is_ok()
            && (it.rights.owner.is_empty() || is_name(&it.rights.owner))
            && it.symbols.min(it.private).min(it.records).min(it.summed_rows()) > 0
            && it.servers <= MAX_SERVERS
            && (it.server_keys().is_empty()
                || [
                    it.server_keys().len(),
                    HashSet::<_>::from_iter(it.server_keys().iter().map(|key| key.0)).len(),
                ] == [it.servers; 2])
            && it.record_len.max(it.keys_len.unwrap_or(0)) <= Records::MAX_LEN
            && it.rows.as_ref().is_none_or(|rows| rows.dtype.parse::<DType>().is_ok())
            && it.numbers.as_ref().is_none_or(numbers_fit)
            && it.secret_keys().is_none_or(filter_fits)
            && it.tables().all(TableSize::is_sound);
        is_sound.then_some(it)
    }

    pub(crate) fn width(&self) -> LaneWidth {
        self.codes.as_ref().map_or(LaneWidth::Wide, |codes| codes.lanes)
    }

    /// Version 1 names none, and means the first of the cluster file's.
    pub(crate) fn server_keys(&self) -> &[Hex<32>] {
        self.codes.as_ref().map_or(&[], |codes| &codes.servers)
    }

    pub(crate) fn summed_rows(&self) -> usize {
        self.codes.as_ref().map_or(self.records, |codes| codes.summed_rows)
    }

    pub(crate) fn secret_keys(&self) -> Option<&SecretKeys> {
        self.codes.as_ref()?.keys.as_ref()
    }

    pub(crate) fn filter(&self) -> Option<Filter> {
        let &SecretKeys { salt, segment_bits, segments, .. } = self.secret_keys()?;
        Some(Filter {
            salt: salt.0,
            segment_bits,
            segments,
            keys: self.records,
            width: self.width(),
        })
    }

    /// The servers that can answer any query.
    pub(crate) fn threshold(&self) -> usize {
        self.tables().map(TableSize::threshold).max().unwrap_or(0)
    }

    /// The fewest servers whose answers can be trusted.
    pub(crate) fn quorum(&self) -> usize {
        self.threshold() + self.byzantine
    }

    pub(crate) fn table(&self, table: usize) -> Option<TableSize> {
        let (&Self { servers, colluding, private, byzantine, .. }, width) = (self, self.width());
        let setting = Setting {
            servers,
            colluding,
            private,
            byzantine,
            width,
            seeds: self.codes.as_ref().is_some_and(|codes| codes.seeds),
        };
        let (plain, size) = (Cut { parts: self.symbols, grid: None }, |shape, cut| {
            TableSize::new(setting, table, shape, cut)
        });
        Some(match (table, self.filter().zip(self.secret_keys())) {
            (RECORDS, _) => size(
                [self.records, Records::symbols_for(width, self.record_len)],
                self.codes.as_ref().map_or(plain, |codes| codes.records),
            ),
            (KEYS, Some((filter, keys))) => {
                TableSize { terms: 3, ..size([filter.cells(), filter.symbols()], keys.cut) }
            }
            (KEYS, None) => TableSize {
                is_open: true,
                ..size([1, Records::symbols_for(width, self.keys_len?)], plain)
            },
            _ => {
                let numbers = self.numbers.as_ref()?;
                let (lane, lanes) =
                    (table - NUMBERS, if width == LaneWidth::Wide { 1 } else { numbers.lanes });
                (lane < numbers.lanes / lanes).then_some(TableSize {
                    lane,
                    lanes,
                    ..size([self.summed_rows(), numbers.columns], plain)
                })?
            }
        })
    }

    pub(crate) fn tables(&self) -> impl Iterator<Item = TableSize> {
        (0..TABLES).filter_map(|table| self.table(table))
    }
}
