//! Tables whose cells have types. Each is written out as CSV, so that one set of rules finds the
//! headers, ids and gaps of all tables.

#[cfg(feature = "parquet")]
pub(crate) mod parquet;
mod writer;
#[cfg(feature = "xlsx")]
pub(crate) mod xlsx;
