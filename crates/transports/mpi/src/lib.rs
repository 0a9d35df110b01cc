//! The transport for MPI clusters. Rank 0 makes the calls of the sources and the master, and rank
//! s + 1 is server s. It needs the Cargo feature `system`.
//!
//! Nothing here encrypts, and MPI ends the whole run when a rank dies.

mod error;

#[cfg_attr(not(feature = "system"), allow(dead_code))]
mod message;
#[cfg(feature = "system")]
mod node;
#[cfg(feature = "system")]
mod pump;
#[cfg(feature = "system")]
mod session;
#[cfg(feature = "system")]
mod transfer;

pub use error::MpiError;

#[cfg(feature = "system")]
pub use node::Node;
#[cfg(feature = "system")]
pub use session::Session;
