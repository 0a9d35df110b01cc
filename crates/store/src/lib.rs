//! A server's durable state, the same for jobs and for databases.
//!
//! A [`Store`] has an [`Inventory`] for each kind of thing that it keeps. That admits them within
//! the [`Limits`], charges them to their parties, and removes them. Shares and noise are written as
//! a [`Draft`], and read as a [`WholeFile`] that verifies whatever is used. Noise that serves many
//! runs is given out by a [`SlotPool`], once.

mod checked;
mod checksums;
pub mod damage;
mod disk;
mod draft;
mod entry;
mod error;
pub mod files;
mod hex;
pub mod inspect;
mod inventory;
mod job_dir;
mod quotas;
pub mod record;
mod run_storage;
mod seal;
mod slots;
mod store;
mod whole_file;

pub use self::hex::Hex;
pub use checked::CheckedBytes;
pub use disk::Disk;
pub use draft::Draft;
pub use entry::{Entry, Terms};
pub use error::{AdmissionError, OpenError};
pub use inventory::{Inventory, Retention, remove_entry};
pub use job_dir::JobDir;
pub use quotas::{Account, Quotas};
pub use run_storage::{Resident, RunStorage};
pub use slots::{Batch, SlotPool};
pub use store::{Limits, Owner, Store};
pub use whole_file::WholeFile;
