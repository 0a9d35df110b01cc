//! Private lookup: tables, keys and queries, on the same roles, store and calls as jobs.

/// Evaluates `$body` with `$word` as the type of the words of lanes of this width.
macro_rules! in_width {
    ($width:expr, |$word:ident| $body:expr) => {
        match $width {
            crossalign_field::LaneWidth::Wide => {
                type $word = u64;
                $body
            }
            _ => {
                type $word = u16;
                $body
            }
        }
    };
}

#[cfg(feature = "grpc")]
mod cluster;
mod database;
mod decoded;
mod error;
mod fingerprint;
mod folder;
mod library;
mod manifest;
mod options;
mod outcomes;
mod parts;
mod planner;
mod publication;
mod query;
mod resident;
mod share_file;
mod table;
mod table_size;

#[cfg(feature = "grpc")]
pub use cluster::{EDITION_READER, open_service};
pub use database::Database;
use error::PirError;
pub use library::Library;
pub use options::{Form, ReaderOptions, StoreOptions};
pub use outcomes::{Listed, Readers, Retrieved, Stored, Sum};
pub use table::Table;
