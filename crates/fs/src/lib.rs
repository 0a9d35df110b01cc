//! What the standard library leaves out about files.
//!
//! A [`Mapping`] survives its file being cut short, and a [`Stamp`] shows that a file was written.
//! [`close`] and [`sync_folder`] report whether output arrived. A [`Lock`], and any descriptor
//! under [`CloseOnFork`], does not pass to a forked child. [`open_or_create`] and [`create_folder`]
//! give what root makes to the owner of its folder.

#[cfg(target_os = "linux")]
mod alias;
#[cfg(unix)]
mod bus_error;
mod close;
mod fork;
mod lock;
mod mapping;
mod owner;
#[cfg(unix)]
mod registry;
mod stamp;
mod sync;

pub use close::close;
pub use fork::CloseOnFork;
pub use lock::Lock;
pub use mapping::Mapping;
pub use owner::{copy_owner, copy_user, create_folder, folder_of, open_or_create};
pub use stamp::Stamp;
pub use sync::sync_folder;
