//! Jobs on real servers, over gRPC with mutual TLS. It needs the Cargo feature `grpc`.
//!
//! Every member has an [`Identity`], and a copy of the [`Cluster`] file. Servers run a [`Daemon`],
//! and everyone else calls them through a [`Client`]. One owner of all inputs passes the client to
//! [`JobBuilder::cluster`](crate::JobBuilder::cluster). Separate parties agree on a [`JobFile`]:
//!
//! ```no_run
//! use crossalign::cluster::{Client, Cluster, CollectOptions, Identity, Labels, Source};
//! use crossalign::{Array, DType, Job};
//!
//! let cluster = Cluster::load("trial/cluster.toml")?;
//! let client = |name| Client::new(&cluster, &Identity::load(format!("trial/{name}"))?);
//! let source = |name| Source::new(name, &[1, 1], DType::I64, 100.into());
//! let job = Job::builder().agree(&cluster, &[source("alice"), source("bob")], "carol")?;
//!
//! client("alice")?.share(&job, &Array::from_rows(&[[6]])?, &Labels::default())?;
//! client("bob")?.share(&job, &Array::from_rows(&[[7]])?, &Labels::default())?;
//! let product = client("carol")?.collect(&job, &CollectOptions::default())?;
//! assert_eq!(product.array().to_vec::<i64>(), Some(vec![42]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod daemon;
mod store;

#[doc(hidden)]
pub use crossalign_cluster::DEPARTED;
pub use crossalign_cluster::{
    AgreeOptions, Client, Cluster, CollectOptions, Identity, JobFile, KeyOptions, ListedJob,
    MatchOptions, Matched, ServerStatus, ShareOptions, Source, StoreEntry, StoreFault, Topology,
    TrialOptions,
};
pub use crossalign_numeric::Labels;
pub use daemon::{Daemon, DaemonBuilder};
pub use store::Store;
