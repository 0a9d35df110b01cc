//! Private lookup.

use std::path::PathBuf;

use crossalign::pir::{Library, ReaderOptions, StoreOptions, Table};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::json;

use crate::arrays::{InputArray, export};
use crate::call::{OptionsError, Outcome, Stop, detached};
use crate::keywords::Keywords;

/// Takes the last keywords: where the databases are.
fn library(keywords: Keywords, stop: &Stop) -> PyResult<Library> {
    let place = (keywords.take::<PathBuf>("dir")?, keywords.client(stop)?);
    keywords.finish()?;
    match place {
        (Some(folder), None) => Ok(Library::folder(folder).stop_when(stop.watcher())),
        (None, Some(client)) => Ok(Library::cluster(&client)),
        _ => Err(OptionsError::new_err("give either dir, or cluster and identity")),
    }
}

/// As [`library`], with what a reader insists on.
fn demanding(keywords: Keywords, stop: &Stop) -> PyResult<Library> {
    let (least, owner) = (keywords.take("min_private")?, keywords.take::<String>("owner")?);
    Ok(owner
        .into_iter()
        .fold(library(keywords, stop)?.min_private(least.unwrap_or(0)), Library::owner))
}

#[derive(FromPyObject)]
pub enum Data<'py> {
    Rows(InputArray<'py>),
    Records(Vec<PyBackedBytes>),
}

#[pyfunction]
pub fn pir_store(
    py: Python,
    stop: &Stop,
    name: &str,
    data: Data,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let mut options = StoreOptions::default();
    macro_rules! set {
        ($($name:ident),*) => {
            $(if let Some(value) = keywords.take(stringify!($name))? {
                options.$name = value;
            })*
        };
    }
    set!(
        servers,
        colluding,
        private,
        stragglers,
        byzantine,
        readers,
        query_budget,
        no_sums,
        grid,
        parts,
        no_seeds
    );
    (options.form, options.lanes) = (keywords.parse("form")?, keywords.parse("lanes")?);
    let with_keys = if keywords.take("repeated_keys")? == Some(true) {
        Table::with_repeated_keys
    } else {
        Table::with_keys
    };
    options.weight_bound = keywords.parse("weight_bound")?.unwrap_or(options.weight_bound);
    let (keys, library) = (keywords.take::<Vec<String>>("keys")?, library(keywords, stop)?);
    let (rows, records) = match &data {
        Data::Rows(rows) => (Some(rows.array()?), &[][..]),
        Data::Records(records) => (None, &records[..]),
    };
    let stored = detached(py, || {
        let table =
            rows.as_ref().map_or_else(|| Table::from_records(records), Table::from_array)?;
        library.store(name, &keys.into_iter().try_fold(table, with_keys)?, &options)
    })?;
    let database = &stored.database;
    let outcome = Outcome::new(json!({
        "records": database.records(),
        "servers": database.servers(),
        "threshold": database.threshold(),
        "bytes_per_server": database.bytes_per_server() + stored.noise_bytes,
        "lookup_bytes": database.lookup_bytes(),
        "grid": database.grid(),
        "parts": database.parts(),
        "rows_in_one_sum": stored.rows_in_one_sum,
        "query_bytes": database.query_bytes(),
        "secrecy": database.secrecy(),
        "access": stored.access(),
        "readers": stored.readers,
        "query_budget": stored.query_budget,
    }));
    Ok(outcome
        .missing(&stored.delivery.lacking, "lacks it until it is stored again")
        .warning(stored.warnings))
}

/// The values are a list of bytes, and an array too if the table was one. The details are the report and
/// the missing keys.
#[pyfunction]
pub fn pir_get(
    py: Python,
    stop: &Stop,
    name: &str,
    wanted: Vec<String>,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let (by_index, skips): (bool, bool) =
        (keywords.require("by_index")?, keywords.require("skip_missing")?);
    let library = demanding(keywords, stop)?;
    let library = if by_index { library.by_index() } else { library };
    let found = detached(py, || {
        if skips { library.find(name, &wanted) } else { library.lookup(name, &wanted) }
    })?;
    let values =
        (found.records, found.rows.map(|rows| export(py, rows)).transpose()?).into_py_any(py)?;
    Ok(Outcome::new(json!([found.report, found.missing]))
        .missing(&found.lacking, "took no part")
        .with(values))
}

#[pyfunction]
pub fn pir_sum(
    py: Python,
    stop: &Stop,
    name: &str,
    weights: InputArray,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let (ignore_labels, library) =
        (keywords.require::<bool>("ignore_labels")?, demanding(keywords, stop)?);
    let array = weights.array()?;
    let labels = weights.labels();
    let sum = detached(py, || match labels.of_vector(array.shape()).filter(|_| !ignore_labels) {
        Some(labels) => library.sum_labelled(name, &array, labels),
        None => library.sum(name, &array),
    })?;
    let outcome = Outcome::new(json!(sum.report)).missing(&sum.lacking, "took no part");
    Ok(outcome.warning(sum.warnings).with(export(py, sum.array)?))
}

#[pyfunction]
pub fn pir_readers(py: Python, stop: &Stop, name: &str, keywords: Keywords) -> PyResult<Outcome> {
    let (mut options, budget) = (ReaderOptions::default(), keywords.take("query_budget")?);
    options.readers = keywords.take("readers")?;
    options.query_budget =
        (keywords.require::<bool>("no_query_budget")? || budget.is_some()).then_some(budget);
    let library = library(keywords, stop)?;
    let now = detached(py, || library.set_readers(name, &options))?;
    let outcome = Outcome::new(json!({ "readers": now.readers, "query_budget": now.query_budget }));
    Ok(outcome.missing(&now.delivery.lacking, "goes by the old rules until this is called again"))
}

#[pyfunction]
pub fn pir_delete(py: Python, stop: &Stop, name: &str, keywords: Keywords) -> PyResult<Outcome> {
    let library = library(keywords, stop)?;
    Ok(Outcome::of_delivery(&detached(py, || library.delete(name))?, "may still hold it"))
}

#[pyfunction]
pub fn pir_list(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let library = library(keywords, stop)?;
    Ok(Outcome::new(json!(detached(py, || library.list())?)))
}
