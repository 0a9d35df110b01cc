//! Databases on a cluster: the publisher's and the reader's side, and the server's.

mod access;
mod calls;
mod edition;
mod edition_record;
mod pads;
mod publisher;
mod quorum;
mod reader;
mod reader_state;
mod refusal;
mod service;

pub use edition_record::EDITION_READER;
pub(crate) use publisher::{delete, set_readers, store};
pub(crate) use reader::{list, query};
pub use service::open_service;
