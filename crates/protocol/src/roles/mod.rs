//! What each party computes and says. Nothing here waits, or knows how a message travels.

mod dealer;
mod evaluation;
mod ledger;
mod master;
mod mix;
mod server;
mod source;

pub use dealer::Dealer;
pub use master::Master;
pub use mix::{Purpose, Seeds};
pub use server::{Entropy, Expander, Server};
pub(crate) use server::{MakePanel, SendPanels};
pub use source::SourceRole;
