//! What a member asks of the servers.

mod broadcast;
mod calls;
mod collect;
mod connection;
mod job_status;
mod record;
mod remote;
mod server_status;
mod share;

pub use broadcast::{BRIEFLY, Broadcast, TICK};
pub use calls::Client;
pub use collect::CollectOptions;
pub use connection::Connection;
pub use remote::ClusterExecutor;
pub use server_status::ServerStatus;
