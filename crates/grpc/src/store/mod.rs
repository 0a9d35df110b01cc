//! What a server keeps on disk, and whose allowance it counts against.

mod allowance;
mod disk;
mod inspection;
mod words;

pub use allowance::{Account, Allowances};
pub use disk::{Disk, Shelf};
pub use inspection::Inspection;
