//! Records for a database: the files in a folder, the lines or rows of a text, or a matrix.

mod list;
mod rows;

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

pub use list::{RecordError, RecordList};

use crate::contents::STDIN;
use crate::csv::{Origin, Text};
use crate::text_size::TextSize;
use crate::unpacked::{Found, Unpacked};
use crate::watch::Watch;
use crate::{Delimiter, Input, ReadError, ReadOptions, csv, limits};

/// What a line takes besides its text, and a row and each of its cells.
const LINE_BYTES: usize = 96;
const ROW_BYTES: usize = 384;
const CELL_BYTES: usize = 24;

/// What a path holds.
#[derive(Debug)]
pub enum TableData {
    /// An array, whose rows are the records.
    Array(Input),
    /// Byte strings.
    Records(RecordList),
}

/// Reads the records at `path`. `key` names a column, or several with commas between, and makes a folder's keys its file names.
///
/// Text is cut into rows if it is named `.csv` or `.tsv`, or a key, header or delimiter is given,
/// and otherwise into lines. Paths and formats are as for [`read`](crate::read()).
///
/// # Errors
/// If the data cannot be read, or has no such key column.
pub fn read_records(
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
) -> Result<TableData, RecordError> {
    if path.as_os_str() != STDIN && path.is_dir() {
        if let Some(column) = key.filter(|key| !key.eq_ignore_ascii_case("name") && *key != "1") {
            let (path, column, names) = (path.into(), column.into(), vec!["name".into()]);
            return Err(RecordError::NoColumn { path, column, names });
        }
        refuse_columns(options)?;
        return Ok(TableData::Records(files(path, key.is_some())?));
    }
    Unpacked::with(path, |source| read_source(source, path, options, key))
}

fn read_source(
    source: Unpacked,
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
) -> Result<TableData, RecordError> {
    let is_table = source.is_named("csv")
        || source.is_named("tsv")
        || key.is_some()
        || options.named_columns().next().is_some()
        || options.missing.is_some()
        || options.delimiter.is_some()
        || options.header == Some(true);
    let gzipped = source.gzipped;
    let contents = match source.read(options)? {
        Found::Array(_) if key.is_some() => {
            return Err(RecordError::ArrayKeys { path: path.into() });
        }
        Found::Array(array) => return refuse_columns(options).map(|()| TableData::Array(array)),
        Found::Table(table) => {
            let header =
                if let Origin::Parquet { .. } = table.origin { Some(true) } else { options.header };
            let options =
                ReadOptions { delimiter: Some(Delimiter::Comma), header, ..options.clone() };
            require_room(table.text.as_bytes(), true, path)?;
            let matrix = |options: &ReadOptions| csv::read(&table, path, options);
            return rows::read(table.text.as_bytes(), path, &options, key, matrix)
                .map(TableData::Records);
        }
        Found::Other(contents) => contents.into_vec(path)?,
    };
    require_room(&contents, is_table, path)?;
    let (text, recoded) = without_mark(&contents);
    let matrix =
        |options: &ReadOptions| csv::read(&Text::decode(&contents, path, options)?, path, options);
    let mut list = if is_table {
        rows::read(&text, path, options, key, matrix)?
    } else {
        lines(&text, matrix(options).ok())
    };
    if gzipped {
        list.description += ", from gzip";
    }
    if recoded {
        list.description += ", turned from UTF-16 into UTF-8";
    }
    Ok(TableData::Records(list))
}

fn refuse_columns(options: &ReadOptions) -> Result<(), RecordError> {
    options.named_columns().next().map_or(Ok(()), |(flag, column)| {
        Err(ReadError::NoColumn { flag, column: column.clone() }.into())
    })
}

fn require_room(text: &[u8], is_table: bool, path: &Path) -> Result<(), ReadError> {
    let text_size = TextSize::of(text);
    let (per_line, per_cell) = if is_table { (ROW_BYTES, CELL_BYTES) } else { (LINE_BYTES, 0) };
    let needs = [(text.len(), 3), (text_size.lines, per_line), (text_size.cells, per_cell)];
    let bytes =
        needs.iter().fold(0, |sum, &(count, each)| count.saturating_mul(each).saturating_add(sum));
    limits::room(bytes, 1).map_err(ReadError::limit(path))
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
        for entry in fs::read_dir(&folder).map_err(ReadError::io(&folder))? {
            let entry = entry.map_err(ReadError::io(&folder))?;
            let (name, path) =
                (format!("{prefix}{}", entry.file_name().to_string_lossy()), entry.path());
            if path.is_file() {
                found.push((name, path));
            } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push((name + "/", path));
            } else {
                return Err(ReadError::io(&path)(io::Error::other(
                    "it is not a plain file or folder",
                )));
            }
        }
    }
    found.sort();
    let sizes = found.iter().filter_map(|(_, path)| Some(path.metadata().ok()?.len()));
    let bytes = usize::try_from(sizes.fold(0, u64::saturating_add)).unwrap_or(usize::MAX);
    limits::room(bytes, 1).map_err(ReadError::limit(root))?;
    let records = found.iter().map(|(_, path)| whole_file(path));
    Ok(RecordList {
        records: records.collect::<Result<_, _>>()?,
        description: format!("{} files, in the order of their names", found.len()),
        keys: keyed.then(|| found.into_iter().map(|(name, _)| name).collect()),
        numbers: None,
    })
}

fn whole_file(path: &Path) -> Result<Vec<u8>, ReadError> {
    let file = Arc::new(File::open(path).map_err(ReadError::io(path))?);
    let watch = Watch::of(&file).map_err(ReadError::io(path))?;
    let mut bytes = Vec::new();
    (&*file).read_to_end(&mut bytes).map_err(ReadError::io(path))?;
    watch.check(path).map(|()| bytes)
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
