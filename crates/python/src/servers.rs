//! Trial clusters, and servers in this process.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use crossalign::cluster::{Cluster, Daemon, Identity, TrialOptions};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use serde_json::json;

use crate::call::{Outcome, Stop, detached};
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

#[pyclass(frozen)]
pub struct Server(Mutex<Option<Daemon>>);

#[pymethods]
impl Server {
    #[new]
    fn new(py: Python, keywords: Keywords) -> PyResult<Self> {
        let (cluster, identity) = membership(&keywords)?;
        let mut builder = Daemon::builder(&cluster, &identity);
        apply!(builder, keywords.seconds: patience);
        keywords.finish()?;
        let daemon = detached(py, || builder.start())?;
        Ok(Self(Mutex::new(Some(daemon))))
    }

    fn stop(&self, py: Python) {
        py.detach(|| drop(self.0.lock().unwrap_or_else(PoisonError::into_inner).take()));
    }
}
