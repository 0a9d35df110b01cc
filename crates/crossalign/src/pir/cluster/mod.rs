//! Databases on a cluster: the publisher's and the reader's side, and the server's.

mod calls;
mod edition;
mod librarian;
mod offer;
mod patron;
mod publisher;
mod reader;
mod refusal;

pub(crate) use librarian::Librarian;
pub(super) use publisher::{delete, store};
pub(super) use reader::visit;
