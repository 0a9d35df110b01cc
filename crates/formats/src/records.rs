//! Records for a database: the files in a folder, the lines or rows of a text, or a matrix.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use ::csv::{ByteRecord, ReaderBuilder};
use crossalign_numeric::Array;
use thiserror::Error;

use crate::contents::Contents;
use crate::{Delimiter, Input, ReadError, ReadOptions, csv, npy};

/// What a path holds.
#[derive(Debug)]
pub enum Stock {
    /// An array, whose rows are the records.
    Array(Input),
    /// Byte strings.
    Records(RecordList),
}

/// Records, exactly as they are in their file or files.
#[derive(Default)]
#[non_exhaustive]
pub struct RecordList {
    /// The records. A line or row is without its line ending.
    pub records: Vec<Vec<u8>>,
    /// The key of each, if keys were asked for.
    pub keys: Option<Vec<String>>,
    /// The same rows as a matrix, if they are all numbers.
    pub numbers: Option<Array<'static>>,
    /// How it was read, for a summary.
    pub description: String,
}

impl fmt::Debug for RecordList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RecordList({})", self.description)
    }
}

/// Why a path gave no records.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum RecordError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("{path} has no column {column:?}; give one of {names:?}, or its number from 1")]
    NoColumn { path: PathBuf, column: String, names: Vec<String> },
    #[error("{path}, line {line}: the key is missing; fill it in")]
    NoKey { path: PathBuf, line: u64 },
    #[error("{path}, line {line}: the key is not UTF-8 text; pass --encoding")]
    KeyEncoding { path: PathBuf, line: u64 },
    #[error(
        "{path}, line {line}: a quotation mark is never closed; close it, or store the file's lines under a name that does not end in .csv"
    )]
    Quotes { path: PathBuf, line: u64 },
    #[error("{path} is an array, which has no column of keys; leave out --key, or store it as CSV")]
    ArrayKeys { path: PathBuf },
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> ReadError {
    move |cause| ReadError::Io { path: path.into(), cause }
}

/// Reads the records at `path`. `key` names a column, and makes a folder's keys its file names.
///
/// Text is cut into rows if it is named `.csv` or `.tsv`, or a key, header or delimiter is given,
/// and otherwise into lines.
pub fn read_records(
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
) -> Result<Stock, RecordError> {
    if path.is_dir() {
        return Ok(Stock::Records(files(path, key.is_some())?));
    }
    let contents = Contents::load(path).map_err(unreadable(path))?;
    if contents.starts_with(npy::MAGIC) {
        let array =
            npy::read(contents).map_err(|problem| ReadError::Npy { path: path.into(), problem })?;
        return key.map_or(Ok(Stock::Array(array)), |_| {
            Err(RecordError::ArrayKeys { path: path.into() })
        });
    }
    let (text, recoded) = without_mark(&contents);
    let matrix = csv::read(&contents, path, options);
    let is_table = path
        .extension()
        .is_some_and(|it| ["csv", "tsv"].iter().any(|name| it.eq_ignore_ascii_case(name)))
        || key.is_some()
        || options.delimiter.is_some()
        || options.header == Some(true);
    let mut list =
        if is_table { rows(&text, path, options, key, matrix)? } else { lines(&text, matrix.ok()) };
    if recoded {
        list.description += ", turned from UTF-16 into UTF-8";
    }
    Ok(Stock::Records(list))
}

/// A byte-order mark is no part of the first record, and UTF-16 cannot be cut at single bytes.
fn without_mark(bytes: &[u8]) -> (Cow<'_, [u8]>, bool) {
    let Some((encoding, mark)) = encoding_rs::Encoding::for_bom(bytes) else {
        return (bytes.into(), false);
    };
    if encoding == encoding_rs::UTF_8 {
        return (bytes[mark..].into(), false);
    }
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) => (text.into_owned().into_bytes().into(), true),
        None => (bytes.into(), false),
    }
}

fn files(root: &Path, keyed: bool) -> Result<RecordList, ReadError> {
    let (mut found, mut folders) = (Vec::new(), vec![(String::new(), root.to_path_buf())]);
    while let Some((prefix, folder)) = folders.pop() {
        for entry in fs::read_dir(&folder).map_err(unreadable(&folder))? {
            let entry = entry.map_err(unreadable(&folder))?;
            let (name, path) =
                (format!("{prefix}{}", entry.file_name().to_string_lossy()), entry.path());
            if path.is_file() {
                found.push((name, path));
            } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push((name + "/", path));
            } else {
                return Err(unreadable(&path)(io::Error::other(
                    "it is not a plain file or folder",
                )));
            }
        }
    }
    found.sort();
    let records = found.iter().map(|(_, path)| fs::read(path).map_err(unreadable(path)));
    Ok(RecordList {
        records: records.collect::<Result<_, _>>()?,
        description: format!("{} files, in the order of their names", found.len()),
        keys: keyed.then(|| found.into_iter().map(|(name, _)| name).collect()),
        numbers: None,
    })
}

fn lines(text: &[u8], matrix: Option<Input>) -> RecordList {
    let mut lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
    // A carriage return is data, unless every line ends with one.
    let is_windows = lines.iter().all(|line| line.ends_with(b"\r\n") || !line.ends_with(b"\n"));
    for line in &mut lines {
        *line = line.strip_suffix(if is_windows { &b"\r\n"[..] } else { b"\n" }).unwrap_or(line);
    }
    let matrix = matrix.filter(|it| it.row_labels.is_none() && it.array.shape()[0] == lines.len());
    RecordList {
        description: format!(
            "{} lines{}",
            lines.len(),
            if matrix.is_some() { " of numbers" } else { "" }
        ),
        records: lines.into_iter().map(Vec::from).collect(),
        keys: None,
        numbers: matrix.map(|it| it.array),
    }
}

struct Row<'a> {
    line: u64,
    text: &'a [u8],
    cells: ByteRecord,
}

fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
        && cell.iter().all(|byte| b"0123456789+-.,eE ".contains(byte))
}

/// The delimiter that the first line has most of, and the text after any `sep=` line.
fn delimited(text: &[u8], given: Option<Delimiter>) -> (u8, &[u8], u64) {
    let first = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    if let [b's', b'e', b'p', b'=', mark, b'\n'] | [b's', b'e', b'p', b'=', mark, b'\r', b'\n'] =
        *first
    {
        return (given.map_or(mark, Delimiter::byte), &text[first.len()..], 1);
    }
    let unquoted = || first.split(|&byte| byte == b'"').step_by(2).flatten();
    let commonest =
        b"|;\t,".iter().max_by_key(|&mark| unquoted().filter(|&byte| byte == mark).count());
    (given.map(Delimiter::byte).or(commonest.copied()).unwrap_or(b','), text, 0)
}

fn split<'a>(
    text: &'a [u8],
    path: &Path,
    given: Option<Delimiter>,
) -> Result<Vec<Row<'a>>, RecordError> {
    let (delimiter, text, lines_before) = delimited(text, given);
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text);
    let (mut rows, mut cells, mut start, mut line) =
        (Vec::new(), ByteRecord::new(), 0, 1 + lines_before);
    let is_break = |byte: &&u8| matches!(byte, b'\r' | b'\n');
    let count = |text: &[u8], mark: u8| text.iter().filter(|&&byte| byte == mark).count() as u64;
    while reader.read_byte_record(&mut cells).expect("any bytes in memory are rows of some length")
    {
        let end = reader.position().byte() as usize;
        let whole = &text[std::mem::replace(&mut start, end)..end];
        let (before, rest) = whole.split_at(whole.iter().take_while(is_break).count());
        let text = &rest[..rest.len() - rest.iter().rev().take_while(is_break).count()];
        line += count(before, b'\n');
        if text.contains(&b'\n') && count(text, b'"') % 2 == 1 {
            return Err(RecordError::Quotes { path: path.into(), line });
        }
        rows.push(Row { line, text, cells: cells.iter().map(<[u8]>::trim_ascii).collect() });
        line += count(rest, b'\n');
    }
    Ok(rows)
}

fn rows(
    text: &[u8],
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
    matrix: Result<Input, ReadError>,
) -> Result<RecordList, RecordError> {
    let mut rows = split(text, path, options.delimiter)?;
    let all = rows.len();
    let is_data =
        |row: &Row| !row.text.starts_with(b"#") && row.cells.iter().any(|cell| !cell.is_empty());
    let numeric = matrix
        .as_ref()
        .ok()
        .filter(|it| it.array.shape()[0] <= rows.iter().filter(|it| is_data(it)).count());
    let skipped = match numeric {
        // A table of numbers has the rows that every other command would read from it.
        Some(matrix) => {
            rows.retain(is_data);
            rows.len() - matrix.array.shape()[0]
        }
        None => {
            let is_name = |cell: &[u8]| !is_number(cell);
            let is_named = |row: &Row| {
                row.cells.iter().all(is_name)
                    || key.is_some_and(|it| {
                        row.cells.iter().any(|cell| is_name(cell) && cell == it.as_bytes())
                    })
            };
            rows.first().map_or(0, |first| options.header.unwrap_or_else(|| is_named(first)).into())
        }
    };
    let (above, rows) = rows.split_at(skipped);
    let keys = key.map(|column| keys(rows, above.last(), column, path, options)).transpose()?;
    let mut description =
        format!("{} rows{}", rows.len(), if numeric.is_some() { " of numbers" } else { "" });
    match (all - rows.len(), numeric, options.header) {
        (0, ..) => {}
        (1, None, None) if key.is_none() => {
            description += " under a header; pass --no-header if that is a record"
        }
        (1, ..) => description += " under a header",
        (more, ..) => description += &format!(", beside {more} of header, title or comments"),
    }
    if let (Err(reason), Some(true)) =
        (&matrix, rows.last().map(|last| last.cells.iter().all(is_number)))
    {
        description += &format!("; they cannot be summed ({reason})");
    }
    let (records, numbers) =
        (rows.iter().map(|row| row.text.into()).collect(), numeric.map(|it| it.array.clone()));
    Ok(RecordList { records, keys, numbers, description })
}

fn keys(
    rows: &[Row],
    header: Option<&Row>,
    column: &str,
    path: &Path,
    options: &ReadOptions,
) -> Result<Vec<String>, RecordError> {
    let decode = |cell: &[u8]| match (str::from_utf8(cell), options.encoding) {
        (Ok(text), _) => Some(text.to_owned()),
        (_, encoding) => {
            encoding?.0.decode_without_bom_handling_and_without_replacement(cell).map(String::from)
        }
    };
    let names: Vec<String> =
        header.iter().flat_map(|it| &it.cells).map(|it| decode(it).unwrap_or_default()).collect();
    let width = rows.first().map_or(usize::MAX, |row| row.cells.len());
    let numbered = || column.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < width);
    // R leaves the column of row names without a name.
    let unnamed = usize::from(names.len() + 1 == width);
    let Some(index) =
        names.iter().position(|name| name == column).map(|at| at + unnamed).or_else(numbered)
    else {
        return Err(RecordError::NoColumn { path: path.into(), column: column.into(), names });
    };
    let key = |&Row { line, ref cells, .. }: &Row| {
        let cell = cells.get(index).filter(|cell| !cell.is_empty());
        let cell = cell.ok_or_else(|| RecordError::NoKey { path: path.into(), line })?;
        decode(cell).ok_or_else(|| RecordError::KeyEncoding { path: path.into(), line })
    };
    rows.iter().map(key).collect()
}
