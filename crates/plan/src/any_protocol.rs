//! A protocol whose width of lanes is known only at run time.

use std::sync::Arc;

use crossalign_field::{Narrow, Wide};
use crossalign_protocol::Protocol;

/// A protocol of either width.
pub enum AnyProtocol {
    /// On 16-bit words.
    Narrow(Arc<Protocol<Narrow>>),
    /// On 64-bit words.
    Wide(Arc<Protocol<Wide>>),
}

/// Evaluates `$body` on the protocol inside an [`AnyProtocol`]. It is compiled for each width.
#[macro_export]
macro_rules! with_protocol {
    ($any:expr, |$protocol:ident| $body:expr) => {
        match $any {
            $crate::AnyProtocol::Narrow($protocol) => $body,
            $crate::AnyProtocol::Wide($protocol) => $body,
        }
    };
}
