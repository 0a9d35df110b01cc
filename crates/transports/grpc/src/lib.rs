//! The network transport: gRPC under mutual TLS, and the identities that it rests on.
//!
//! [`Members`] pins every member's key, and [`Credentials`] are one member's place in it.
//! Any member reaches the servers through a [`Network`]. A server also runs a [`Listener`], whose
//! calls go to a [`Handler`].

mod certificate;
mod channel;
mod credentials;
mod dial;
mod digest;
mod direct;
mod edit;
mod error;
mod exchange;
mod identity;
mod link;
mod listener;
mod loss;
mod members;
mod network;
mod nonce;
mod page;
mod patience;
mod relay;
mod resolve;
mod sealing;
mod sealing_key;
mod socket;
mod threads;
mod tls;
mod traffic;
pub mod wire;

pub use channel::{Channel, JobChannel, UNKNOWN_JOB};
pub use credentials::Credentials;
pub use digest::{Digest, Hasher};
pub use edit::{add_members, remove_member};
pub use error::SetupError;
pub use identity::MemberKey;
pub use listener::{Counts, Handler, Listener, Refused};
pub use loss::printable;
pub use members::{Member, Members, check_name};
pub use network::{DEPARTED, Network, Peers};
pub use page::Page;
pub use tls::UNKNOWN_CALLER;
