//! Jobs on real servers: the cluster and job files that parties agree on, the calls of a
//! [`Client`], and the server that answers them.

mod client;
mod cluster;
mod description;
mod error;
mod identity;
mod job_file;
mod job_secrecy;
mod job_text;
mod server;
mod trial;

pub use client::{
    BRIEFLY, Broadcast, Client, ClusterExecutor, CollectOptions, Connection, ListedJob,
    MatchOptions, Matched, ServerStatus, ShareOptions, TICK, naming_old_servers,
};
pub use cluster::Cluster;
pub use crossalign_grpc::DEPARTED;
pub use error::{ClusterError, met_old_servers};
pub use identity::{Identity, KeyOptions};
pub use job_file::{AgreeOptions, JobFile, Source};
pub use server::{
    CallError, Contents, DATABASES, Daemon, DaemonOptions, Databases, EditionReader, OpenDatabases,
    Services, StoreEntry, StoreFault,
};
pub use trial::{Topology, TrialOptions};
