//! Jobs between separate parties.

use std::path::PathBuf;

use crossalign::Warning;
use crossalign::cluster::{Client, Cluster, CollectOptions, Identity, JobFile, Source};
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
        "secrecy": job.secrecy(),
        "plan": described(job.plan(), Some(&job.estimate()))?,
    }))
}

/// Takes the last keywords: the job file, and who we are in it.
fn join(keywords: Keywords, stop: &Stop) -> PyResult<(JobFile, Cluster, Client)> {
    let (job, identity) =
        (keywords.require::<PathBuf>("job")?, keywords.require::<PathBuf>("identity")?);
    let cluster = keywords.take::<PathBuf>("cluster")?;
    let (job, identity) =
        (JobFile::load(job).map_err(raise)?, Identity::load(identity).map_err(raise)?);
    let cluster =
        cluster.map_or_else(|| job.find_cluster(&identity), Cluster::load).map_err(raise)?;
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
    let (builder, master) = (keywords.scheme()?, keywords.require::<String>("master")?);
    keywords.finish()?;
    let (warnings, job) = detached(py, || {
        let cluster = Cluster::load(cluster)?;
        let job = builder.agree(&cluster, &sources, &master)?;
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

#[pyfunction]
pub fn share(py: Python, stop: &Stop, input: InputArray, keywords: Keywords) -> PyResult<Outcome> {
    let least = keywords.take("min_colluding")?.unwrap_or(0);
    let (job, cluster, client) = join(keywords, stop)?;
    let client = client.min_colluding(least);
    let (array, labels) = (input.array()?, input.labels());
    let delivery = detached(py, || client.share(&job, &array, &labels))?;
    let unmasked = (job.plan().colluding() == 0).then_some(Warning::NoSecrecy);
    Ok(Outcome::of_delivery(&delivery, "lacks the shares")
        .warning(unmasked)
        .warning(job.warnings(&cluster)))
}

#[pyfunction]
pub fn collect(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let mut options = CollectOptions::default();
    options.ignore_labels = keywords.require("ignore_labels")?;
    options.timeout = keywords.seconds("timeout")?;
    let (job, _, client) = join(keywords, stop)?;
    products::outcome(py, detached(py, || client.collect(&job, &options))?)
}

#[pyfunction]
pub fn delete_job(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let (job, _, client) = join(keywords, stop)?;
    Ok(Outcome::of_delivery(&detached(py, || client.delete(&job))?, "still holds the job"))
}
