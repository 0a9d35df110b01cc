//! What a server keeps on disk, and whose allowance it counts against.

mod allowance;
mod disk;
mod words;

pub(crate) use allowance::{Account, Allowances};
pub use disk::{Disk, Shelf};
