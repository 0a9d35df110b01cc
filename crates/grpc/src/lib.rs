//! The network transport: gRPC under mutual TLS, with identities and a server's store.
//!
//! A [`Cluster`] pins every member's certificate, and [`Credentials`] are one member's place in it.
//! Any member reaches the servers through a [`Network`]. A server also runs a [`Listener`], whose
//! calls go to a [`Host`] of jobs.

#[cfg(target_endian = "big")]
compile_error!("the wire and the store hold little-endian words, which are used in place");

mod channel;
mod cluster;
mod dial;
mod digest;
mod error;
pub mod files;
mod host;
mod identity;
mod link;
mod listener;
mod loss;
mod network;
mod patience;
mod relay;
mod resolve;
mod socket;
mod store;
mod tls;
mod traffic;
pub mod wire;

pub use channel::{Channel, JobChannel};
pub use cluster::{Cluster, Member, check_name};
pub use digest::{Digest, Hasher, Hex};
pub use error::{HostError, SetupError};
pub use host::{Catalog, Charter, Host, Limits, OpenLane};
pub use identity::{Credentials, Identity};
pub use listener::{Handler, Listener};
pub use network::{Network, Peers, printable};
pub use store::{Account, Allowances, Disk, Shelf, record};

/// The version of the program, as servers tell it to callers.
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Locks state that no panic can leave half changed.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
