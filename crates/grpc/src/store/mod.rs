//! What a server keeps on disk, and whose allowance it counts against.

mod allowance;
mod disk;
mod marker;
pub mod record;
mod seal;
mod shelf;
mod words;

pub use allowance::{Account, Allowances};
pub use disk::Disk;
pub(crate) use marker::claim;
pub use shelf::Shelf;
