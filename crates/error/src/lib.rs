//! The one error type that callers see. Each crate has errors of its own, and makes them a [`Cause`].

mod error;
mod named;
mod style;
mod threads;

pub use error::{Cause, Error, ErrorKind};
pub use named::UnknownName;
pub use style::OptionStyle;
pub use threads::{NoThreads, start_global_pool, start_threads};
