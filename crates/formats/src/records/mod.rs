//! Records for a database: the files in a folder, the lines or rows of a text, or a matrix.

mod keys;
mod list;
mod rows;
mod typed;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use list::ROW_BYTES;
pub use list::{RecordError, RecordList};

use crate::contents::STDIN;
use crate::csv::Text;
use crate::text_size::TextSize;
use crate::unpacked::{Found, Unpacked};
use crate::watch::Watch;
use crate::{FolderError, Input, ReadError, ReadOptions, csv, folder, limits};

/// What a line takes besides its text, and each cell of a row.
const LINE_BYTES: usize = 96;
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
/// A folder of Parquet parts is one table if any column is named. Text is cut into rows if it is named `.csv` or `.tsv`, or a key, header or delimiter is given,
/// and otherwise into lines. Paths and formats are as for [`read`](crate::read()).
///
/// # Errors
/// If the data cannot be read, or has no such key column.
pub fn read_records(
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
) -> Result<TableData, RecordError> {
    let as_table = || Unpacked::with(path, |source| read_source(source, path, options, key));
    if path.as_os_str() == STDIN || !path.is_dir() {
        return as_table();
    }
    let column = key.filter(|key| !key.eq_ignore_ascii_case("name") && *key != "1");
    if column.is_some() || options.named_columns().next().is_some() {
        match as_table() {
            Err(RecordError::Read(
                ReadError::Io { .. }
                | ReadError::Folder {
                    problem: FolderError::NoParts | FolderError::OtherFile { .. },
                    ..
                },
            )) => {}
            table => return table,
        }
    }
    if let Some(column) = column {
        let (path, column, names) = (path.into(), column.into(), vec!["name".into()]);
        return Err(RecordError::NoColumn { path, column, names });
    }
    refuse_columns(options)?;
    Ok(TableData::Records(files(path, key.is_some())?))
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
        Found::Table(grid) => return typed::read(grid, path, options, key).map(TableData::Records),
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
    let found = folder::files(root, |_| true)?;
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
