//! What a member asks of the servers.

mod broadcast;
mod calls;
mod collect;
mod connection;
mod job_list;
mod job_status;
mod labels;
mod lacking;
mod matching;
mod names;
mod noise;
mod record;
mod remote;
mod runs;
mod server_status;
mod share;

pub use broadcast::{BRIEFLY, Broadcast, TICK, naming_old_servers};
pub use calls::Client;
pub use collect::CollectOptions;
pub use connection::Connection;
pub use job_list::ListedJob;
pub(crate) use labels::MOST_MEETINGS;
pub use matching::{MatchOptions, Matched};
pub use remote::ClusterExecutor;
pub use server_status::ServerStatus;
pub use share::ShareOptions;
