//! What a publisher stores.

use std::collections::HashMap;
use std::fmt;

use crossalign_numeric::ids::first_repeat;
use crossalign_numeric::{NumericError, entry_bytes, fits_in_memory, snapshot, to_bytes};
use crossalign_pir::Records;

use crate::PirError;
use crate::manifest::Rows;
use crossalign_error::{Error, start_threads};
use crossalign_numeric::Array;

/// Records, perhaps with a key for each, and perhaps with a row of numbers for each.
#[derive(Clone)]
pub struct Table<'a> {
    pub(crate) records: Records,
    /// One for each record.
    pub(crate) keys: Option<Vec<String>>,
    /// The record that each row went into, if rows with one key were joined.
    joined: Option<Vec<usize>>,
    pub(crate) rows: Option<Rows>,
    pub(crate) numbers: Option<Array<'a>>,
}

impl<'a> Table<'a> {
    /// Records of any bytes and any length.
    ///
    /// # Errors
    /// If there are none, or one is too long.
    pub fn from_records(
        records: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Self, Error> {
        let mut list = Records::default();
        for record in records {
            if record.as_ref().len() > Records::MAX_LEN {
                return Err(PirError::TooLong { what: "a record" }.into());
            }
            list.push(record.as_ref());
        }
        match list.count() {
            0 => Err(PirError::Empty.into()),
            _ => Ok(Self { records: list, keys: None, joined: None, rows: None, numbers: None }),
        }
    }

    /// The rows of a matrix, or the entries of a vector. They can be fetched exactly, and summed.
    ///
    /// # Errors
    /// If the array is empty, has more than two axes, or does not fit in memory.
    pub fn from_array(array: &Array<'a>) -> Result<Self, Error> {
        // The rows are copied, and held as bytes and as records in lists that grow by doubling.
        if !fits_in_memory(array.len(), 5 * entry_bytes(array.dtype())) {
            return Err(NumericError::TooLarge { shape: array.shape().into() }.into());
        }
        start_threads()?;
        let matrix = snapshot(&as_matrix(array)?)?;
        let bytes = to_bytes(&matrix).ok_or(PirError::BigIntegers)?;
        let (count, columns) = (matrix.shape()[0], matrix.shape()[1]);
        let table = Self::from_records(bytes.chunks(bytes.len() / count))?;
        Ok(Self {
            rows: Some(Rows { dtype: array.dtype().to_string(), columns }),
            numbers: Some(matrix),
            ..table
        })
    }

    /// Gives each record a key. They stay secret: a reader can only try one with each query.
    ///
    /// # Errors
    /// Unless there is one for each record, and no two are equal.
    pub fn with_keys(self, keys: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Error> {
        let keys = Vec::from_iter(keys.into_iter().map(|key| key.as_ref().to_owned()));
        self.expect("keys", keys.len(), self.records.count())?;
        match first_repeat(&keys) {
            Some([first, second]) => {
                Err(PirError::DuplicateKey { key: keys[first].clone(), first, second }.into())
            }
            None => Ok(Self { keys: Some(keys), ..self }),
        }
    }

    /// As [`Table::with_keys`], where a key may be repeated. Its record is then all its rows: those of an
    /// array end to end, and any others with a line feed between. Indices count the different keys, in the
    /// order in which they first occur. A sum still has a weight for each row.
    ///
    /// # Errors
    /// Unless there is a key for each row, or if the rows of one are too long together.
    pub fn with_repeated_keys(
        self,
        keys: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, Error> {
        let keys = Vec::from_iter(keys);
        self.expect("keys", keys.len(), self.records.count())?;
        let (mut places, mut groups, mut joined) =
            (HashMap::new(), Vec::<(&str, Vec<&[u8]>)>::new(), Vec::new());
        for (row, key) in keys.iter().map(AsRef::as_ref).enumerate() {
            let place = *places.entry(key).or_insert(groups.len());
            groups.extend((place == groups.len()).then_some((key, Vec::new())));
            groups[place].1.push(self.records.get(row));
            joined.push(place);
        }
        let between: &[u8] = if self.rows.is_some() { b"" } else { b"\n" };
        let records =
            Self::from_records(groups.iter().map(|(_, rows)| rows.join(between)))?.records;
        let keys = Some(groups.iter().map(|group| group.0.to_owned()).collect());
        let joined = self.joined.as_ref().map_or_else(
            || joined.clone(),
            |earlier| earlier.iter().map(|&record| joined[record]).collect(),
        );
        Ok(Self { records, keys, joined: Some(joined), ..self })
    }

    fn row_count(&self) -> usize {
        self.joined.as_ref().map_or(self.records.count(), Vec::len)
    }

    pub(crate) fn key_of_each_row(&self) -> impl Iterator<Item = &str> {
        let record = |row| self.joined.as_ref().map_or(row, |joined| joined[row]);
        self.keys
            .iter()
            .flat_map(move |keys| (0..self.row_count()).map(move |row| keys[record(row)].as_str()))
    }

    /// Gives each record a row of `numbers`, which [`Library::sum`](crate::Library::sum) adds up.
    ///
    /// # Errors
    /// Unless it has a row for each record.
    pub fn with_numbers(self, numbers: &Array<'a>) -> Result<Self, Error> {
        start_threads()?;
        let matrix = snapshot(&as_matrix(numbers)?)?;
        self.expect("rows of numbers", matrix.shape()[0], self.row_count())?;
        Ok(Self { numbers: Some(matrix), ..self })
    }

    fn expect(&self, what: &'static str, found: usize, records: usize) -> Result<(), PirError> {
        (found == records).then_some(()).ok_or(PirError::Count { what, found, records })
    }
}

/// No UTF-8 text holds this byte.
const KEY_END: u8 = 0xff;

/// The keys in the list of a database of version 1.
pub(crate) fn keys_in(list: &[u8], records: usize) -> impl Iterator<Item = &[u8]> {
    list.split(|&byte| byte == KEY_END).take(records)
}

/// Where each of `wanted` is in such a list.
pub(crate) fn find_keys(list: &[u8], records: usize, wanted: &[&str]) -> Vec<Option<usize>> {
    let mut places: HashMap<&[u8], Option<usize>> =
        wanted.iter().map(|key| (key.as_bytes(), None)).collect();
    for (index, key) in keys_in(list, records).enumerate() {
        if let Some(place) = places.get_mut(key) {
            *place = Some(index);
        }
    }
    wanted.iter().map(|key| places[key.as_bytes()]).collect()
}

fn as_matrix<'a>(array: &Array<'a>) -> Result<Array<'a>, PirError> {
    match array.shape() {
        _ if array.is_empty() => Err(PirError::Empty),
        &[len] => Ok(array.reshape(&[len, 1]).expect("it has as many entries")),
        [_, _] => Ok(array.clone()),
        shape => Err(PirError::Axes { axes: shape.len() }),
    }
}

impl fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("records", &self.records.count()).finish_non_exhaustive()
    }
}
