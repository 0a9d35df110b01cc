//! Which servers are up.

use std::sync::mpsc::channel;

use crossalign_grpc::wire::{Nothing, call, reply};
use serde::Serialize;

use super::Connection;

/// What was found out about one server.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ServerStatus {
    /// Its number, from 1.
    pub server: usize,
    /// Its name.
    pub name: String,
    /// Its host and port.
    pub address: String,
    /// Whether it is ready for this cluster's jobs.
    pub up: bool,
    /// Why not.
    pub problem: Option<String>,
    /// The version of crossalign that it runs.
    pub version: Option<String>,
    /// How many jobs it holds.
    pub jobs: Option<u64>,
}

/// Asks all servers at once whether they are up.
pub(super) fn ask_all(connection: &Connection) -> Vec<ServerStatus> {
    let (members, (sender, replies)) = (&connection.cluster.members, channel());
    for server in 0..members.servers().len() {
        let sender = sender.clone();
        let hello = call::Kind::Hello(Nothing {});
        connection.peers().call(server, hello, move |reply| _ = sender.send((server, reply)));
    }
    drop(sender);
    let status = |(server, reply): (usize, Result<_, crossalign_transport::Failure>)| {
        let member = &members.servers()[server];
        let (name, address) = (member.name.clone(), member.address.clone().unwrap_or_default());
        let (greeting, problem) = match reply {
            Ok(reply::Kind::Greeting(it)) if it.cluster[..] == members.digest().0 => {
                (Some(it), None)
            }
            Ok(reply::Kind::Greeting(it)) => {
                (Some(it), Some("its cluster file has other servers or links".into()))
            }
            Ok(_) => (None, Some("its reply made no sense".into())),
            Err(failure) => {
                (None, Some(failure.to_string().replacen(&format!("{name} at {address}: "), "", 1)))
            }
        };
        let (version, jobs) =
            greeting.map(|it| (it.version.escape_debug().to_string(), it.jobs)).unzip();
        ServerStatus {
            server: server + 1,
            name,
            address,
            up: problem.is_none(),
            problem,
            version,
            jobs,
        }
    };
    let mut statuses: Vec<ServerStatus> = replies.iter().map(status).collect();
    statuses.sort_by_key(|status| status.server);
    statuses
}
