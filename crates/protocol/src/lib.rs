//! The roles of a secure coded computation, the same for every scheme and transport.
//!
//! A [`Protocol`] is the public description of some lanes of a job. The [`roles`] turn it into
//! messages, with no sockets, files or clocks. The [`drivers`] pace those messages over a
//! transport, and deal with its failures.

mod builder;
mod code;
mod data;
mod description;
pub mod drivers;
mod error;
mod memory;
mod mixing;
pub mod roles;
mod schedule;
mod storage;

pub use builder::Builder;
pub use code::{Code, LaneCode};
pub use crossalign_field::Strides;
pub use data::{Decoded, InputReader, Plausibility, Sink};
pub use description::{Dealing, Protocol};
pub use error::{Absence, DAMAGED, ProtocolError, Refusal};
pub use memory::Memory;
pub use mixing::{Mixing, seed_order};
pub use schedule::{Panels, Schedule, Stream};
pub use storage::{Shares, Storage, StoredShares};
