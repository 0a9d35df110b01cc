//! The roles of a secure coded computation, the same for every scheme and transport.
//!
//! A [`Protocol`] is the public description of one lane of a job. [`Source`], [`Dealer`],
//! [`Server`] and [`Master`] turn it into messages, with no sockets, files or clocks. The
//! functions in [`drive`] pace those messages over a transport, and deal with its failures.

mod data;
mod dealer;
mod description;
pub mod drive;
mod error;
mod ledger;
mod master;
mod memory;
mod mix;
mod product;
mod schedule;
mod server;
mod source;
mod storage;

pub use data::{Decoded, Operand, Plausibility, Sink};
pub use dealer::Dealer;
pub use description::{Builder, Dealers, Protocol};
pub use error::{Absence, ProtocolError, Refusal};
pub use master::Master;
pub use memory::Memory;
pub use schedule::{Panels, Schedule};
pub use server::{Entropy, Server};
pub use source::Source;
pub use storage::{DAMAGED, Shares, Storage, StoredShares, Stream};

/// Locks state that no panic can leave half changed.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
