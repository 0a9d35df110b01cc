//! Jobs between separate parties.

use std::path::PathBuf;

use crossalign::Warning;
use crossalign::cluster::{
    AgreeOptions, Client, Cluster, CollectOptions, Identity, JobFile, MatchOptions, ShareOptions,
    Source,
};
use crossalign::front::{Variable, ids};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::arrays::InputArray;
use crate::call::{Outcome, Stop, described, detached, raise};
use crate::keywords::{Keywords, parse};
use crate::products;

fn summary(job: &JobFile) -> PyResult<Value> {
    let declared = |it: &Source| {
        json!([it.name(), it.shape(), it.dtype().to_string(), it.bound().to_string()])
    };
    Ok(json!({
        "id": job.id(),
        "sources": job.declarations().iter().map(declared).collect::<Value>(),
        "master": job.master(),
    "masters": job.masters(),
    "expression": job.expression().to_string(),
    "repeat": job.repeat().map(|(input, runs)| json!({ Variable(input).to_string(): runs })),
        "secrecy": job.secrecy(),
        "plan": described(job.plan(), Some(&job.estimate()))?,
    }))
}

/// Takes the last keywords: the job file, and who we are in it.
fn join(keywords: Keywords, stop: &Stop) -> PyResult<(JobFile, Cluster, Client)> {
    join_by(JobFile::find_cluster, keywords, stop)
}

fn join_by(
    find: fn(&JobFile, &Identity) -> Result<Cluster, crossalign::Error>,
    keywords: Keywords,
    stop: &Stop,
) -> PyResult<(JobFile, Cluster, Client)> {
    let (job, identity) =
        (keywords.require::<PathBuf>("job")?, keywords.require::<PathBuf>("identity")?);
    let cluster = keywords.take::<PathBuf>("cluster")?;
    let (job, identity) =
        (JobFile::load(job).map_err(raise)?, Identity::load(identity).map_err(raise)?);
    let cluster = cluster.map_or_else(|| find(&job, &identity), Cluster::load).map_err(raise)?;
    let client = keywords.connect(&cluster, &identity, stop)?;
    keywords.finish().map(|()| (job, cluster, client))
}

/// A source is a name, a shape, a type and a bound.
#[pyfunction]
pub fn new_job(
    py: Python,
    sources: Vec<(String, Vec<usize>, String, String)>,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let declare = |(name, shape, dtype, bound): &(String, Vec<usize>, String, String)| {
        Ok(Source::new(name, shape, parse(dtype)?, parse(bound)?))
    };
    let sources = sources.iter().map(declare).collect::<PyResult<Vec<_>>>()?;
    let (path, cluster) =
        (keywords.require::<PathBuf>("job")?, keywords.require::<PathBuf>("cluster")?);
    let (builder, masters) = (keywords.scheme()?, keywords.require::<Vec<String>>("master")?);
    let (masters, mut options) =
        (Vec::from_iter(masters.iter().map(String::as_str)), AgreeOptions::default());
    (options.expression, options.repeat) =
        (keywords.parse("expression")?, keywords.take("repeat")?);
    keywords.finish()?;
    let (warnings, job) = detached(py, || {
        let cluster = Cluster::load(cluster)?;
        let job = builder.agree_with(&cluster, &sources, &masters, &options)?;
        job.save(path).map(|()| (job.warnings(&cluster), job))
    })?;
    Ok(Outcome::new(summary(&job)?).warning(warnings))
}

#[pyfunction]
pub fn read_job(path: PathBuf) -> PyResult<Outcome> {
    Ok(Outcome::new(summary(&JobFile::load(path).map_err(raise)?)?))
}

#[pyfunction]
pub fn prepare(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let (job, _, client) = join(keywords, stop)?;
    Ok(Outcome::of_delivery(&detached(py, || client.prepare(&job))?, "lacks the noise"))
}

/// The fewest colluding servers that the source accepts, and how it shares.
fn sharing(keywords: &Keywords) -> PyResult<(usize, ShareOptions)> {
    let mut options = ShareOptions::default();
    options.input = keywords.parse::<Variable>("input")?.map(|it| it.0);
    (options.pad, options.transposed) = (keywords.require("pad")?, keywords.require("transpose")?);
    options.names = keywords.require("names")?;
    Ok((keywords.take("min_colluding")?.unwrap_or(0), options))
}

fn collecting(keywords: &Keywords) -> PyResult<CollectOptions> {
    let mut options = CollectOptions::default();
    options.ignore_labels = keywords.require("ignore_labels")?;
    (options.timeout, options.run) = (keywords.seconds("timeout")?, keywords.take("run")?);
    Ok(options)
}

/// What a source should know before it sends anything.
#[pyfunction]
pub fn warn_source(stop: &Stop, input: InputArray, keywords: Keywords) -> PyResult<Outcome> {
    let least = keywords.take("min_colluding")?.unwrap_or(0);
    let (job, cluster, _) = join(keywords, stop)?;
    if job.plan().colluding() < least {
        // The refusal that follows says more.
        return Ok(Outcome::new(json!(null)));
    }
    let unmasked = (job.plan().colluding() == 0).then_some(Warning::NoSecrecy);
    let outcome = Outcome::new(json!(null)).warning(unmasked).warning(id_warnings(&input)?);
    Ok(outcome.warning(job.warnings(&cluster)))
}

#[pyfunction]
pub fn share(py: Python, stop: &Stop, input: InputArray, keywords: Keywords) -> PyResult<Outcome> {
    let (least, options) = sharing(&keywords)?;
    let (job, _, client) = join(keywords, stop)?;
    let client = client.min_colluding(least);
    let (array, labels) = (input.array()?, input.labels());
    let delivery = detached(py, || client.share_with(&job, &array, &labels, &options))?;
    Ok(Outcome::of_delivery(&delivery, "lacks the shares"))
}

#[pyfunction]
pub fn collect(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let options = collecting(&keywords)?;
    let (job, _, client) = join(keywords, stop)?;
    products::outcome(py, detached(py, || client.collect(&job, &options))?)
}

#[pyfunction]
pub fn query(py: Python, stop: &Stop, input: InputArray, keywords: Keywords) -> PyResult<Outcome> {
    let ((least, sharing), collecting) = (sharing(&keywords)?, collecting(&keywords)?);
    let (job, _, client) = join(keywords, stop)?;
    let (client, array, labels) = (client.min_colluding(least), input.array()?, input.labels());
    let product = detached(py, || client.query(&job, &array, &labels, &sharing, &collecting))?;
    products::outcome(py, product)
}

fn id_warnings(input: &InputArray) -> PyResult<Vec<String>> {
    let (array, labels) = (input.array()?, input.labels());
    let table = ids::NamedColumns::of(&array, &labels, input.transposed);
    Ok(table
        .iter()
        .flat_map(ids::NamedColumns::likely_ids)
        .map(|column| ids::warning("the data", column))
        .collect())
}

/// The values are the places of the common ids.
#[pyfunction]
pub fn match_ids(
    py: Python,
    stop: &Stop,
    ids: Vec<String>,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let (other, mut options) = (keywords.require::<String>("other")?, MatchOptions::default());
    (options.timeout, options.max_ids) =
        (keywords.seconds("timeout")?, keywords.take("max_ids")?.unwrap_or(options.max_ids));
    let (cluster, identity) = crate::servers::membership(&keywords)?;
    let client = keywords.connect(&cluster, &identity, stop)?;
    keywords.finish()?;
    let matched = detached(py, || client.match_ids(&other, &ids, &options))?;
    let rows = numpy::PyArray1::from_iter(py, matched.rows.into_iter().map(|row| row as i64));
    Ok(Outcome::new(json!(matched.other_ids))
        .warning(matched.warnings)
        .with(rows.into_any().unbind()))
}

#[pyfunction]
pub fn delete_job(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let (job, _, client) = join_by(JobFile::find_cluster_to_delete, keywords, stop)?;
    Ok(Outcome::of_delivery(&detached(py, || client.delete(&job))?, "still holds the job"))
}
