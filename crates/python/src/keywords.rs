//! Keyword arguments, which are the command line's flags.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use crossalign::cluster::{Client, Cluster, Identity};
use crossalign::{Job, JobBuilder};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyString};

use crate::call::{OptionsError, Stop, raise};

/// Those not yet taken. `None` counts as left out.
#[derive(FromPyObject)]
pub struct Keywords<'py>(Bound<'py, PyDict>);

/// Calls the builder's method of the same name for each keyword that was given.
macro_rules! apply {
    ($builder:ident, $keywords:ident.$take:ident: $($name:ident),*) => {
        $(if let Some(value) = $keywords.$take(stringify!($name))? {
            $builder = $builder.$name(value);
        })*
    };
}
pub(crate) use apply;

impl<'py> Keywords<'py> {
    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let value = self.0.call_method1("pop", (name, self.0.py().None()))?;
        let blame = |error: PyErr| {
            let (value_shown, cause) = (shown(&value), error.value(value.py()));
            let message = format!("{name}={value_shown} cannot be used: {cause}");
            match error.is_instance_of::<PyTypeError>(value.py()) {
                true => PyTypeError::new_err(message),
                false => OptionsError::new_err(message),
            }
        };
        (!value.is_none()).then(|| value.extract::<T>().map_err(|it| blame(it.into()))).transpose()
    }

    pub fn require<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<T> {
        self.take(name)?.ok_or_else(|| PyTypeError::new_err(format!("give a value for {name}")))
    }

    pub fn parse<T: FromStr<Err: Display>>(&self, name: &str) -> PyResult<Option<T>> {
        self.take::<String>(name)?.as_deref().map(parse).transpose()
    }

    /// The options that choose a scheme and its parameters.
    pub fn scheme(&self) -> PyResult<JobBuilder> {
        let mut builder = Job::builder();
        apply!(builder, self.parse: scheme, dealers, precision, lanes);
        apply!(builder, self.take: servers, colluding, stragglers, byzantine);
        apply!(builder, self.take: partition, groups, group_size, levels);
        Ok(if self.take("no_seeds")? == Some(true) { builder.no_seeds() } else { builder })
    }

    /// The cluster, and who we are in it.
    pub fn membership(&self) -> PyResult<Option<(Cluster, Identity)>> {
        match (self.take::<PathBuf>("cluster")?, self.take::<PathBuf>("identity")?) {
            (Some(cluster), Some(identity)) => Ok(Some((
                Cluster::load(cluster).map_err(raise)?,
                Identity::load(identity).map_err(raise)?,
            ))),
            (None, None) => Ok(None),
            _ => Err(OptionsError::new_err("cluster and identity go together; give both")),
        }
    }

    pub fn client(&self, stop: &Stop) -> PyResult<Option<Client>> {
        match self.membership()? {
            Some((cluster, identity)) => self.connect(&cluster, &identity, stop).map(Some),
            None if self.seconds("patience")?.is_none() => Ok(None),
            None => {
                Err(OptionsError::new_err("patience is for a cluster; give one, or leave it out"))
            }
        }
    }

    pub fn connect(&self, cluster: &Cluster, identity: &Identity, stop: &Stop) -> PyResult<Client> {
        let mut client = Client::new(cluster, identity).map_err(raise)?.stop_when(stop.watcher());
        apply!(client, self.seconds: patience);
        Ok(client)
    }

    pub fn seconds(&self, name: &str) -> PyResult<Option<Duration>> {
        let time = self.take(name)?.map(Duration::try_from_secs_f64).transpose();
        time.map_err(|_| OptionsError::new_err(format!("give {name} as seconds, from 0 up")))
    }

    /// Refuses any that nothing has taken.
    pub fn finish(self) -> PyResult<()> {
        match self.0.keys().iter().next() {
            Some(name) => {
                Err(PyTypeError::new_err(format!("unexpected keyword argument {name:?}")))
            }
            None => Ok(()),
        }
    }
}

/// Anything but one word or number may be data in the wrong place, so only its type is named.
fn shown(value: &Bound<PyAny>) -> String {
    let is_plain = value.is_instance_of::<PyInt>()
        || value.is_instance_of::<PyFloat>()
        || value.is_instance_of::<PyString>();
    match is_plain {
        true => format!("{value:?}"),
        false => format!("<{}>", value.get_type().name().map_or("?".into(), |it| it.to_string())),
    }
}

pub fn parse<T: FromStr<Err: Display>>(text: &str) -> PyResult<T> {
    text.parse().map_err(|error: T::Err| OptionsError::new_err(error.to_string()))
}
