//! Private lookup: tables, keys and queries, on the same roles, store and calls as jobs.

#[cfg(feature = "grpc")]
mod cluster;
mod database;
mod decoded;
mod error;
mod folder;
mod library;
mod manifest;
mod options;
mod outcomes;
mod parts;
mod query;
mod resident;
mod share_file;
mod table;

#[cfg(feature = "grpc")]
pub use cluster::open_service;
pub use database::Database;
use error::PirError;
pub use library::Library;
pub use options::StoreOptions;
pub use outcomes::{Retrieved, Stored, Sum};
pub use table::Table;
