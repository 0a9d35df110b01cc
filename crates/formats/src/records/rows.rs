//! The rows of a delimited text, each exactly as it is written, and the key in each.

use std::path::Path;

use crossalign_tables::ids;
use csv::{ByteRecord, ReaderBuilder, Terminator, WriterBuilder};

use super::{RecordError, RecordList, keys};
use crate::layout::columns::Names;
use crate::layout::number::excerpt;
use crate::{CellProblem, Delimiter, Input, ReadError, ReadOptions};

/// How far down a header may be, under titles and comments.
const HEADER_SEARCH: usize = 20;

struct Row<'a> {
    line: u64,
    text: &'a [u8],
    cells: ByteRecord,
}

impl Row<'_> {
    fn is_empty(&self) -> bool {
        self.cells.iter().all(<[u8]>::is_empty)
    }
}

fn is_number(cell: &[u8]) -> bool {
    cell.iter().any(u8::is_ascii_digit)
        && cell.iter().all(|byte| b"0123456789+-.,eE ".contains(byte))
}

/// The delimiter that the text's start has most of, and the text after any `sep=` line.
fn delimited(text: &[u8], given: Option<Delimiter>) -> (u8, &[u8], u64) {
    let first = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    if let [b's', b'e', b'p', b'=', mark, b'\n'] | [b's', b'e', b'p', b'=', mark, b'\r', b'\n'] =
        *first
    {
        return (given.map_or(mark, Delimiter::byte), &text[first.len()..], 1);
    }
    let unquoted =
        || text[..text.len().min(1 << 16)].split(|&byte| byte == b'"').step_by(2).flatten();
    let commonest =
        b"|;\t,".iter().max_by_key(|&mark| unquoted().filter(|&byte| byte == mark).count());
    (given.map(Delimiter::byte).or(commonest.copied()).unwrap_or(b','), text, 0)
}

/// Whether every quoted cell is closed, and ends there. Otherwise a stray mark has joined rows.
fn is_well_quoted(row: &[u8], delimiter: u8) -> bool {
    let (mut bytes, mut at_start) = (row.iter().copied().peekable(), true);
    while let Some(byte) = bytes.next() {
        if std::mem::replace(&mut at_start, byte == delimiter) && byte == b'"' {
            loop {
                if !bytes.any(|byte| byte == b'"') {
                    return false;
                } else if bytes.next_if_eq(&b'"').is_none() {
                    break;
                }
            }
            while bytes.next_if(|&byte| byte == b' ' && byte != delimiter).is_some() {}
            if bytes.peek().is_some_and(|&byte| byte != delimiter) {
                return false;
            }
        }
    }
    true
}

/// The rows, and the number of blank lines between them.
fn split<'a>(
    text: &'a [u8],
    path: &Path,
    given: Option<Delimiter>,
) -> Result<(Vec<Row<'a>>, usize), RecordError> {
    let (delimiter, text, lines_before) = delimited(text, given);
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text);
    let (mut rows, mut cells, mut start, mut line) =
        (Vec::new(), ByteRecord::new(), 0, 1 + lines_before);
    let is_break = |byte: &&u8| matches!(byte, b'\r' | b'\n');
    let breaks = |text: &[u8]| text.iter().filter(|&&byte| byte == b'\n').count() as u64;
    while reader.read_byte_record(&mut cells).expect("any bytes in memory are rows of some length")
    {
        let end = reader.position().byte() as usize;
        let whole = &text[std::mem::replace(&mut start, end)..end];
        let (before, rest) = whole.split_at(whole.iter().take_while(is_break).count());
        let text = &rest[..rest.len() - rest.iter().rev().take_while(is_break).count()];
        line += breaks(before);
        if text.contains(&b'\n') && !is_well_quoted(text, delimiter) {
            return Err(RecordError::Quotes { path: path.into(), line });
        }
        rows.push(Row { line, text, cells: cells.iter().map(<[u8]>::trim_ascii).collect() });
        line += breaks(rest);
    }
    let gap = |pair: &[Row]| {
        (pair[1].line - pair[0].line).saturating_sub(1 + breaks(pair[0].text)) as usize
    };
    let blank = rows.windows(2).map(gap).sum();
    Ok((rows, blank))
}

fn decode(cell: &[u8], options: &ReadOptions) -> Option<String> {
    match (str::from_utf8(cell), options.encoding) {
        (Ok(text), _) => Some(text.to_owned()),
        (_, encoding) => {
            encoding?.0.decode_without_bom_handling_and_without_replacement(cell).map(String::from)
        }
    }
}

/// The row that names the key's column, unless that is given by number, and the column.
fn find_key(
    rows: &[Row],
    key: &str,
    path: &Path,
    options: &ReadOptions,
) -> Result<(Option<usize>, usize), RecordError> {
    let names = |row: &Row| -> Vec<String> {
        row.cells.iter().map(|it| decode(it, options).unwrap_or_default()).collect()
    };
    let candidates =
        rows.iter().take(if options.header == Some(false) { 0 } else { HEADER_SEARCH }).map(names);
    let find = |is_key: &dyn Fn(&String) -> bool| {
        candidates
            .clone()
            .enumerate()
            .find_map(|(row, names)| Some((row, names.iter().position(is_key)?, names.len())))
    };
    let width = rows.last().map_or(usize::MAX, |row| row.cells.len());
    if let Some(column) = key.parse::<usize>().ok().filter(|number| (1..=width).contains(number)) {
        return Ok((None, column - 1));
    }
    let found = find(&|name| name == key)
        .or_else(|| find(&|name| name.to_lowercase() == key.to_lowercase()));
    // Below a row as wide as the data, a cell that reads like the key is data too.
    let is_header = |&(row, ..): &(usize, usize, usize)| {
        rows[..row].iter().all(|it| {
            it.cells.len() < width.max(2)
                || it.text.starts_with(b"#")
                || it.cells.iter().filter(|cell| !cell.is_empty()).count() == 1
        })
    };
    let Some((row, column, named)) = found.filter(is_header) else {
        let names = rows.first().map(names).unwrap_or_default();
        return Err(RecordError::NoColumn { path: path.into(), column: key.into(), names });
    };
    // R leaves the column of row names without a name.
    let is_wider = |row: &Row| row.cells.len() == named + 1;
    let body = &rows[row + 1..];
    let unnamed = body.iter().all(is_wider) && body.iter().any(|row| !row.cells[named].is_empty());
    Ok((Some(row), column + usize::from(unnamed)))
}

/// The same for a key that may be several columns, with commas between.
fn find_keys(
    rows: &[Row],
    key: &str,
    path: &Path,
    options: &ReadOptions,
) -> Result<(Option<usize>, Vec<usize>), RecordError> {
    let found = keys::parts(key, || find_key(rows, key, path, options).is_ok())
        .into_iter()
        .map(|part| find_key(rows, part, path, options))
        .collect::<Result<Vec<_>, _>>()?;
    Ok((found.iter().find_map(|it| it.0), found.iter().map(|it| it.1).collect()))
}

/// The ids in a column of the key, spelled as labels are.
fn ids_in(
    rows: &[Row],
    column: usize,
    path: &Path,
    options: &ReadOptions,
) -> Result<Vec<String>, RecordError> {
    let id = |row: &Row| {
        let (cell, line) = (row.cells.get(column).unwrap_or_default(), row.line);
        let text = decode(cell, options);
        match ids::plain(&text.ok_or_else(|| RecordError::KeyEncoding { path: path.into(), line })?)
        {
            id if id.is_empty() => Err(RecordError::NoKey { path: path.into(), line }),
            id if ids::is_rounded(&id) => {
                let (line, problem) =
                    (line as usize, CellProblem::RoundedId { text: excerpt(&id) });
                Err(ReadError::Cell { path: path.into(), line, column: column + 1, problem }.into())
            }
            id => Ok(id),
        }
    };
    let mut all = rows.iter().map(id).collect::<Result<Vec<_>, _>>()?;
    // The reader of cells does not say which were quoted.
    let is_quoted = |row: &Row| {
        row.text.contains(&b'"')
            && row
                .text
                .split(|&byte| byte == b'"')
                .skip(1)
                .step_by(2)
                .any(|it| *it == row.cells[column])
    };
    if !rows.iter().any(is_quoted) {
        ids::respell(&mut all);
    }
    Ok(all)
}

/// The rows as they are written, or with only the columns that were chosen.
fn records(
    header: Option<&Row>,
    rows: &[Row],
    delimiter: u8,
    path: &Path,
    options: &ReadOptions,
) -> Result<Vec<Vec<u8>>, ReadError> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let mut names = Vec::from_iter(
        header
            .iter()
            .flat_map(|row| &row.cells)
            .map(|cell| decode(cell, options).unwrap_or_default()),
    );
    let line = header.or(rows.first()).map_or(1, |row| row.line as usize);
    // R leaves the column of row names without a name.
    if names.len() + 1 == width
        && header.is_some()
        && rows.iter().any(|row| row.cells.get(width - 1).is_some_and(|it| !it.is_empty()))
    {
        names.insert(0, String::new());
    }
    let fault = |line, problem| ReadError::Cell { path: path.into(), line, column: 1, problem };
    let choice = Names { names: &names, margin: 0, width }
        .choose(options)
        .map_err(|problem| fault(line, problem))?;
    if choice.columns.is_empty() && choice.drop.is_empty() {
        return Ok(rows.iter().map(|row| row.text.into()).collect());
    }
    // In a row of another length, a column that is to be left out could stand in the place of one that is kept.
    if let Some(row) = rows.iter().find(|row| row.cells.len() != rows[0].cells.len()) {
        return Err(fault(
            row.line as usize,
            CellProblem::Ragged { found: row.cells.len(), expected: rows[0].cells.len() },
        ));
    }
    let kept = choice.kept(0, width);
    let project = |row: &Row| {
        let mut writer = WriterBuilder::new()
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .buffer_capacity(64)
            .from_writer(Vec::new());
        writer
            .write_record(kept.iter().map(|&at| row.cells.get(at).unwrap_or_default()))
            .expect("a vector grows");
        let mut record = writer.into_inner().expect("a vector grows");
        record.pop();
        record
    };
    Ok(rows.iter().map(project).collect())
}

pub(super) fn read(
    text: &[u8],
    path: &Path,
    options: &ReadOptions,
    key: Option<&str>,
    matrix: impl Fn(&ReadOptions) -> Result<Input, ReadError>,
) -> Result<RecordList, RecordError> {
    let (mut rows, blank) = split(text, path, options.delimiter)?;
    let empty = blank + rows.extract_if(.., |row| row.is_empty()).count();
    let key = key.map(|key| find_keys(&rows, key, path, options)).transpose()?;
    let named_in = key.as_ref().and_then(|(row, _)| *row);
    let mut for_numbers =
        keys::for_numbers(options, key.as_ref().map_or(&[], |(_, columns)| columns));
    for_numbers.header = options.header.or(named_in.map(|_| true));

    let (matrix, before) = (matrix(&for_numbers), rows.len());
    let is_data = |row: &Row| !row.text.starts_with(b"#");
    let numeric = matrix
        .as_ref()
        .ok()
        .filter(|it| it.array.shape()[0] <= rows.iter().filter(|it| is_data(it)).count());
    let (above, guessed) = match (numeric, named_in) {
        // A table of numbers has the rows that every other command would read from it.
        (Some(matrix), _) => {
            rows.retain(is_data);
            (rows.len() - matrix.array.shape()[0], false)
        }
        (None, Some(row)) => (row + 1, false),
        (None, None) => {
            let is_header =
                |first: &Row| options.header.unwrap_or_else(|| !first.cells.iter().any(is_number));
            (rows.first().is_some_and(is_header).into(), options.header.is_none())
        }
    };
    let (header, rows) = (above.checked_sub(1).map(|last| &rows[last]), &rows[above..]);
    let ids = |(_, columns): (_, Vec<usize>)| {
        columns
            .into_iter()
            .map(|column| ids_in(rows, column, path, options))
            .collect::<Result<_, _>>()
    };
    let keys = key.map(ids).transpose()?.map(keys::joined);

    let mut description = format!("{} rows", rows.len());
    if let Some(matrix) = numeric {
        description += &format!(" of {} numbers", matrix.array.shape()[1]);
    }
    match before - rows.len() {
        0 => {}
        1 if guessed => description += " under a header (pass --no-header if that is a record)",
        1 => description += " (1 header line skipped)",
        skipped => {
            description += &format!(" ({skipped} lines of header, title or comments skipped)")
        }
    }
    if empty > 0 {
        description += &format!(", and {empty} empty, which are no records");
    }
    if let (Err(reason), Some(true)) =
        (&matrix, rows.last().map(|last| last.cells.iter().all(is_number)))
    {
        description += &format!("; they cannot be summed ({reason})");
    }
    let (records, numbers) = (
        records(header, rows, delimited(text, options.delimiter).0, path, options)?,
        numeric.map(|it| it.array.clone()),
    );
    Ok(RecordList { records, keys, numbers, description })
}
