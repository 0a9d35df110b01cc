//! Storing, fetching and summing, wherever the servers are.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use crossalign_field::Backend;
use crossalign_pir::Records;

use crate::folder::{self, Folder};
use crate::manifest::{Manifest, check_name};
use crate::publication::Publication;
use crate::query::{QueryBackend, QueryContext};
use crate::{
    Database, Listed, PirError, ReaderOptions, Readers, Retrieved, StoreOptions, Stored, Sum, Table,
};
use crossalign_error::{Error, start_threads};
use crossalign_numeric::{Array, WeightedSumEncoding};
use crossalign_run::Hooks;
use crossalign_run::{Delivery, Progress, Warning};

#[derive(Debug, Clone)]
enum Place {
    Folder(PathBuf),
    #[cfg(feature = "grpc")]
    Cluster(crossalign_cluster::Client),
}

/// A folder or a cluster in which databases are kept by name.
#[doc(alias = "store", alias = "databases")]
#[derive(Clone)]
pub struct Library {
    place: Place,
    hooks: Hooks,
    min_private: usize,
    owner: Option<String>,
    by_index: bool,
}

impl Library {
    /// Databases in a folder, with every party in this process. Whoever has the folder has them all.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Self {
            place: Place::Folder(path.into()),
            hooks: Hooks::default(),
            min_private: 0,
            owner: None,
            by_index: false,
        }
    }

    /// Databases on the client's cluster.
    #[cfg(feature = "grpc")]
    pub fn cluster(client: &crossalign_cluster::Client) -> Self {
        Self {
            place: Place::Cluster(client.clone()),
            hooks: client.connection().hooks.clone(),
            min_private: 0,
            owner: None,
            by_index: false,
        }
    }

    /// Calls `report` often while it works.
    #[must_use]
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.hooks.progress = Some(Arc::new(report));
        self
    }

    /// Asks `stop` just as often, and ends the work once it says yes.
    #[must_use]
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.hooks.stop = Some(Arc::new(stop));
        self
    }

    /// Refuses to query a database unless so many servers together learn nothing of a query.
    #[must_use]
    pub fn min_private(self, servers: usize) -> Self {
        Self { min_private: servers, ..self }
    }

    /// Refuses to query a database that another member stored. It needs a cluster.
    #[must_use]
    pub fn owner(self, name: impl Into<String>) -> Self {
        Self { owner: Some(name.into()), ..self }
    }

    /// Has [`lookup`](Self::lookup) and [`find`](Self::find) take indices, even if a database has keys.
    #[must_use]
    pub fn by_index(self) -> Self {
        Self { by_index: true, ..self }
    }

    /// Shares `table` among the servers, in place of any database of this name.
    ///
    /// # Errors
    /// If the name or the options cannot be used, the table changes meanwhile, or too few servers
    /// take it.
    pub fn store(
        &self,
        name: &str,
        table: &Table,
        options: &StoreOptions,
    ) -> Result<Stored, Error> {
        Backend::selected()?;
        start_threads()?;
        let (manifest, absent, noise_bytes, [fell_back, lifts_limits]) = match &self.place {
            Place::Folder(root) => {
                let flags = [
                    ("--readers", options.readers.is_some()),
                    ("--query-budget", options.query_budget.is_some()),
                ];
                if let Some((flag, _)) = flags.into_iter().find(|(_, given)| *given) {
                    return Err(PirError::ClusterOnly { flag }.into());
                }
                let publication = Publication::new(name, table, options, None)?;
                folder::store(root, &publication, &self.hooks)?;
                (publication.manifest, Vec::new(), 0, [false; 2])
            }
            #[cfg(feature = "grpc")]
            Place::Cluster(client) => {
                let it =
                    crate::cluster::store(client.connection(), name, table, options, &self.hooks)?;
                (it.manifest, it.absent, it.noise_bytes, [it.fell_back, it.lifts_limits])
            }
        };
        let symbols = |len| Records::symbols_for(manifest.width(), len);
        let summed = table.numbers.as_ref().filter(|_| manifest.numbers.is_some());
        let rows_in_one_sum = summed.map_or(Ok(0), |matrix| {
            WeightedSumEncoding::rows_shown(matrix, &options.weight_bound)
        })?;
        let warnings = [
            (table.numbers.is_some() && summed.is_none() && !options.no_sums)
                .then_some(Warning::NoSums),
            // Without a budget, a reader may have every row anyway.
            (rows_in_one_sum > 1 && options.query_budget.is_some())
                .then_some(Warning::SumShowsRows),
            fell_back.then_some(Warning::OldServers),
            lifts_limits.then_some(Warning::LimitsLifted),
            (manifest.colluding == 0).then_some(Warning::Replicated),
            (symbols(manifest.record_len) > 4 * symbols(table.records.total() / manifest.records))
                .then_some(Warning::Padded),
        ];
        let (delivery, warnings) =
            (Delivery::new(manifest.servers, &absent), warnings.into_iter().flatten().collect());
        Ok(Stored {
            database: Database(manifest),
            delivery,
            noise_bytes,
            rows_in_one_sum,
            readers: options.readers.clone(),
            query_budget: options.query_budget,
            warnings,
        })
    }

    /// The databases, by name. On a cluster they are those that this member owns or may read.
    ///
    /// # Errors
    /// If the folder cannot be listed, or no server can be asked.
    pub fn list(&self) -> Result<Vec<Listed>, Error> {
        match &self.place {
            Place::Folder(root) => Ok(folder::list_all(root)?),
            #[cfg(feature = "grpc")]
            Place::Cluster(client) => crate::cluster::list(client.connection(), &self.hooks),
        }
    }

    /// Removes a database. On a cluster only its owner may.
    ///
    /// # Errors
    /// If there is no such database, or the caller may not remove it.
    pub fn delete(&self, name: &str) -> Result<Delivery, Error> {
        check_name(name)?;
        match &self.place {
            Place::Folder(root) => Ok(Delivery::new(folder::delete(root, name)?, &[])),
            #[cfg(feature = "grpc")]
            Place::Cluster(client) => {
                crate::cluster::delete(client.connection(), name, &self.hooks)
            }
        }
    }

    /// Changes who may read a database on a cluster, and how much, with no new upload. Only its owner may.
    /// It gives what holds from now on, so options that change nothing show that.
    ///
    /// # Errors
    /// If there is no such database, the caller is not its owner, or too few servers take the change.
    #[cfg_attr(not(feature = "grpc"), expect(unused_variables))]
    pub fn set_readers(&self, name: &str, options: &ReaderOptions) -> Result<Readers, Error> {
        check_name(name)?;
        match &self.place {
            Place::Folder(_) => Err(PirError::ClusterOnly { flag: "--readers" }.into()),
            #[cfg(feature = "grpc")]
            Place::Cluster(client) => {
                crate::cluster::set_readers(client.connection(), name, options, &self.hooks)
            }
        }
    }

    /// The records with these indices, counted from 0.
    ///
    /// # Errors
    /// If the database or an index does not exist, the caller may not ask, or too few servers
    /// answer rightly.
    pub fn get(&self, name: &str, indices: &[usize]) -> Result<Retrieved, Error> {
        self.query(name, |query| {
            query.fetch(&indices.iter().copied().map(Some).collect::<Vec<_>>())
        })
    }

    /// The records with these keys, or, if the database has no keys, with these indices in decimal.
    /// A key that is missing is asked for like any other, and only then reported.
    ///
    /// # Errors
    /// As [`Library::get`], or if a key is missing.
    pub fn lookup(&self, name: &str, wanted: &[impl AsRef<str>]) -> Result<Retrieved, Error> {
        match self.find(name, wanted)? {
            found if found.missing.is_empty() => Ok(found),
            found => Err(PirError::MissingKeys { name: name.into(), keys: found.missing }.into()),
        }
    }

    /// As [`Library::lookup`], where a missing key is no error. The records are those that were found, and
    /// the other keys are [named](Retrieved::missing).
    ///
    /// # Errors
    /// As [`Library::get`].
    pub fn find(&self, name: &str, wanted: &[impl AsRef<str>]) -> Result<Retrieved, Error> {
        let wanted: Vec<&str> = wanted.iter().map(AsRef::as_ref).collect();
        self.query(name, |mut query| {
            let indices = query.locate(&wanted, self.by_index)?;
            let missing = wanted
                .iter()
                .zip(&indices)
                .filter(|(_, index)| index.is_none())
                .map(|(&key, _)| key.into())
                .collect();
            Ok(Retrieved { missing, ..query.fetch(&indices)? })
        })
    }

    /// The sum of the rows under hidden weights: a vector, a row or a column with one for each
    /// record, or a matrix with such a row for each of several sums.
    ///
    /// # Errors
    /// As [`Library::get`], or if the table is not of numbers, or the weights do not fit its shape
    /// or bound.
    pub fn sum(&self, name: &str, weights: &Array) -> Result<Sum, Error> {
        self.query(name, |query| query.sum(weights))
    }

    /// As [`Library::sum`], for weights that name their records. If any label is a key of the
    /// database, they must be its keys in its order.
    ///
    /// # Errors
    /// As [`Library::sum`], or if the labels are not those keys.
    pub fn sum_labelled(
        &self,
        name: &str,
        weights: &Array,
        labels: &[impl AsRef<str>],
    ) -> Result<Sum, Error> {
        let labels: Vec<&str> = labels.iter().map(AsRef::as_ref).collect();
        self.query(name, |mut query| {
            let compared = query.compare(&labels)?;
            let mut sum = query.sum(weights)?;
            sum.warnings.extend((!compared).then_some(Warning::LabelsUnchecked));
            Ok(sum)
        })
    }

    fn query<T>(
        &self,
        name: &str,
        work: impl Fn(QueryContext) -> Result<T, Error>,
    ) -> Result<T, Error> {
        Backend::selected()?;
        start_threads()?;
        check_name(name)?;
        let start = Instant::now();
        let work = |backend: &mut dyn QueryBackend, hooks: &Hooks| {
            self.check_demands(backend.manifest())?;
            work(QueryContext::new(backend, hooks, start))
        };
        match &self.place {
            Place::Folder(_) if self.owner.is_some() => {
                Err(PirError::ClusterOnly { flag: "--owner" }.into())
            }
            Place::Folder(root) => work(&mut Folder::open(root, name)?, &self.hooks),
            #[cfg(feature = "grpc")]
            Place::Cluster(client) => {
                crate::cluster::query(client.connection(), name, &self.hooks, work)
            }
        }
    }

    /// Queries are masked by the manifest's own T, so servers gain nothing by overstating it.
    fn check_demands(&self, manifest: &Manifest) -> Result<(), PirError> {
        let (name, owner) = (manifest.name.clone(), manifest.rights.owner.clone());
        match &self.owner {
            Some(expected) if *expected != owner => {
                Err(PirError::OtherOwner { name, owner, expected: expected.clone() })
            }
            _ if manifest.private < self.min_private => Err(PirError::TooLittlePrivacy {
                name,
                private: manifest.private,
                least: self.min_private,
            }),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Library").field(&self.place).finish()
    }
}
