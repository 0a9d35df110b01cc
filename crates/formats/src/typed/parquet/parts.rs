//! A folder of Parquet files that are the parts of one table, as Spark, Dask and pyarrow write it.

use std::collections::HashMap;
use std::path::Path;

use crossalign_tables::{Cell, Column};
use percent_encoding::percent_decode_str;

use super::file::{self, MAGIC, Part};
use crate::contents::Contents;
use crate::typed::grid::Grid;
use crate::{FolderError, LimitError, ReadError, folder, limits};

/// What Hive calls the partition of the rows that have no value.
const NO_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

pub(crate) fn read_folder(root: &Path) -> Result<Grid, ReadError> {
    let refuse = |problem| ReadError::Folder { path: root.into(), problem };
    let has = |name: &&str| root.join(name).exists();
    if let Some(name) = ["_delta_log", ".hoodie", "_spark_metadata"].into_iter().find(has) {
        return Err(refuse(FolderError::Versioned { name }));
    } else if let Some(name) = Some("_temporary").filter(has) {
        return Err(refuse(FolderError::Unfinished { name }));
    }
    // Markers such as `_SUCCESS`, and checksums, are no parts.
    let list = || folder::files(root, |name| !name.starts_with(['.', '_']) || name.contains('='));
    let listed = list()?;
    let mut files = Vec::from_iter(&listed);
    files.sort_by_cached_key(|file| in_number_order(&file.0));

    let mut parts = Vec::new();
    for (name, path) in files {
        let (contents, watch) = Contents::load(path)?;
        let part = match contents.starts_with(MAGIC) {
            true => file::read(contents.into_vec(path)?, path),
            false => Err(refuse(FolderError::OtherFile { name: name.clone() })),
        };
        watch.check(path)?;
        let mut part = part?;
        add_partitions(&mut part, name).map_err(ReadError::limit(path))?;
        parts.push((name, part));
    }
    if list()? != listed {
        return Err(ReadError::Changed { path: root.into() });
    }
    // Row numbers that some parts lack, or that start again in each, are no index of the whole.
    let count = parts.len();
    if count > 1
        && (parts.iter().any(|it| !it.1.is_range) || parts.iter().all(|it| it.1.is_counted()))
    {
        parts.iter_mut().for_each(|it| it.1.drop_range());
    }
    let mut parts = parts.into_iter();
    let (first, mut whole) = parts.next().ok_or_else(|| refuse(FolderError::NoParts))?;
    for (other, part) in parts {
        let differ = || FolderError::OtherColumns { first: first.clone(), other: other.clone() };
        append(&mut whole, part).ok_or_else(|| refuse(differ()))?;
    }
    Ok(whole.into_grid(Vec::from_iter((count > 1).then(|| format!("{count} parts")))))
}

/// A key by which `part.2` comes before `part.10`.
fn in_number_order(name: &str) -> Vec<(usize, &[u8])> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run)).collect()
}

/// A part in the folder `site=north` has that column, which is a category as in pandas.
fn add_partitions(part: &mut Part, name: &str) -> Result<(), LimitError> {
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy();
    let folders = name.rsplit_once('/').map_or("", |it| it.0).split('/');
    for (key, value) in folders.filter_map(|folder| folder.split_once('=')) {
        let (key, rows) = (decoded(key), part.table.rows());
        if part.table.columns.iter().all(|column| column.name != key) {
            limits::room(rows, 2 * size_of::<Cell>() + value.len())?;
            let cell =
                if value == NO_VALUE { Cell::Empty } else { Cell::Text(decoded(value).into()) };
            let mut column = Column::new(key, vec![cell; rows]);
            column.is_category = true;
            part.table.columns.push(column);
        }
    }
    Ok(())
}

/// `None` unless both have the same columns, in any order.
fn append(whole: &mut Part, part: Part) -> Option<()> {
    let (columns, mut theirs) = (&mut whole.table.columns, HashMap::<_, Vec<_>>::new());
    (columns.len() == part.table.columns.len()).then_some(())?;
    for column in part.table.columns.into_iter().rev() {
        theirs.entry(column.name.clone()).or_default().push(column);
    }
    for column in columns {
        let more = theirs.get_mut(&column.name)?.pop()?;
        column.cells.extend(more.cells);
        column.is_category |= more.is_category;
        column.rounds_from = column.rounds_from.or(more.rounds_from);
    }
    Some(())
}
