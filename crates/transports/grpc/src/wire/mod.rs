//! The messages of `proto/crossalign/v1/server.proto`, and their conversion to the transport's own.

mod convert;

#[allow(
    missing_docs,
    clippy::all,
    clippy::missing_errors_doc,
    reason = "generated from the .proto"
)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/crossalign.v1.rs"));
}

pub use convert::{Malformed, decode_reply, decode_request, encode_reply, encode_request, id};
pub use generated::*;

impl From<call::Kind> for Call {
    fn from(kind: call::Kind) -> Self {
        Self { kind: Some(kind), nonce: None }
    }
}

impl std::fmt::Debug for Payload {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Payload({} bytes)", self.words.len())
    }
}

impl std::fmt::Debug for Seed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Seed({} elements)", self.elements)
    }
}
