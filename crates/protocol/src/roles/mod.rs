//! What each party computes and says. Nothing here waits, or knows how a message travels.

mod dealer;
mod evaluation;
mod ledger;
mod master;
mod mix;
mod opener;
mod pad;
mod requests;
mod server;
mod source;
mod step;

pub use dealer::Dealer;
pub(crate) use dealer::{MakePanel, Outgoing};
pub use master::Master;
pub use mix::{Purpose, Seeds};
pub(crate) use opener::{OpenedValue, OpeningTask};
pub(crate) use requests::OtherServers;
pub use server::{Entropy, Expander, Server};
pub use source::SourceRole;
