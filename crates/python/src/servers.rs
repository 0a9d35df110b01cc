//! Clusters and their members, and servers in this process.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use crossalign::cluster::{Cluster, Daemon, DaemonBuilder, Identity, Store, TrialOptions};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use serde_json::json;

use crate::call::{MachineError, Outcome, Stop, detached};
use crate::keywords::{Keywords, apply};

pub fn membership(keywords: &Keywords) -> PyResult<(Cluster, Identity)> {
    keywords
        .membership()?
        .ok_or_else(|| PyTypeError::new_err("give values for cluster and identity"))
}

#[pyfunction]
pub fn init_cluster(py: Python, folder: PathBuf, keywords: Keywords) -> PyResult<()> {
    let mut options = TrialOptions::default();
    (options.servers, options.parties) =
        (keywords.require("servers")?, keywords.require("parties")?);
    options.base_port = keywords.require("base_port")?;
    options.topology = keywords.parse("topology")?.unwrap_or(options.topology);
    keywords.finish()?;
    detached(py, || Cluster::trial(folder, &options).map(drop))
}

#[pyfunction]
pub fn status(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let (cluster, identity) = membership(&keywords)?;
    let client = keywords.connect(&cluster, &identity, stop)?;
    keywords.finish()?;
    Ok(Outcome::new(json!(py.detach(|| client.status()))))
}

#[pyfunction]
pub fn list_jobs(py: Python, stop: &Stop, keywords: Keywords) -> PyResult<Outcome> {
    let (cluster, identity) = membership(&keywords)?;
    let client = keywords.connect(&cluster, &identity, stop)?;
    keywords.finish()?;
    Ok(Outcome::new(json!(detached(py, || client.jobs())?)))
}

#[pyfunction]
pub fn renew(py: Python, identity: PathBuf, days: u16) -> PyResult<String> {
    detached(py, || Ok(Identity::renew(identity, days)?.fingerprint()))
}

fn fingerprints(cluster: &Cluster) -> Vec<(String, String)> {
    cluster
        .fingerprints()
        .into_iter()
        .map(|(name, fingerprint)| (name.into(), fingerprint))
        .collect()
}

#[pyfunction]
pub fn add_members(
    py: Python,
    cluster: PathBuf,
    entries: Vec<PathBuf>,
    replace: bool,
) -> PyResult<Vec<(String, String)>> {
    let add = if replace { Cluster::replace } else { Cluster::add };
    detached(py, || add(cluster, &entries).map(|it| fingerprints(&it)))
}

#[pyfunction]
pub fn remove_member(py: Python, cluster: PathBuf, name: &str) -> PyResult<Vec<(String, String)>> {
    detached(py, || Cluster::remove(cluster, name).map(|it| fingerprints(&it)))
}

#[pyclass(frozen)]
pub struct ServerStore(Store);

#[pymethods]
impl ServerStore {
    #[new]
    fn new(py: Python, identity: PathBuf, store: Option<PathBuf>) -> PyResult<Self> {
        detached(py, || Store::open(&Identity::load(identity)?, store.as_deref()).map(Self))
    }

    fn list(&self, py: Python) -> PyResult<String> {
        serde_json::to_string(&py.detach(|| self.0.list()))
            .map_err(|error| MachineError::new_err(error.to_string()))
    }

    fn check(&self, py: Python) -> PyResult<Vec<(PathBuf, Option<String>)>> {
        detached(py, || {
            Ok(self.0.faults().into_iter().map(|it| (it.path, it.read_error)).collect())
        })
    }

    fn remove(&self, py: Python, name: &str) -> PyResult<()> {
        detached(py, || self.0.remove(name).map(drop))
    }
}

#[pyclass(frozen)]
pub struct Server(Mutex<Option<Daemon>>);

#[pymethods]
impl Server {
    #[new]
    fn new(py: Python, keywords: Keywords) -> PyResult<Self> {
        let (cluster, identity) = membership(&keywords)?;
        let mut builder = Daemon::builder(&cluster, &identity);
        apply!(builder, keywords.seconds: patience);
        builder =
            keywords.take::<String>("metrics")?.into_iter().fold(builder, DaemonBuilder::metrics);
        keywords.finish()?;
        let daemon = detached(py, || builder.start())?;
        Ok(Self(Mutex::new(Some(daemon))))
    }

    fn reload(&self, py: Python, keywords: Keywords) -> PyResult<()> {
        let (cluster, identity) = membership(&keywords)?;
        detached(py, || {
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .iter()
                .try_for_each(|it| it.reload(&cluster, &identity))
        })
    }

    fn stop(&self, py: Python) {
        py.detach(|| drop(self.0.lock().unwrap_or_else(PoisonError::into_inner).take()));
    }
}
