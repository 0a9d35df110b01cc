//! Which servers are up.

use std::sync::mpsc::channel;
use std::time::UNIX_EPOCH;

use bytesize::ByteSize;
use crossalign_grpc::wire::{Condition, Greeting, Nothing, call, reply};
use crossalign_grpc::{Member, Members, printable};
use crossalign_transport::Failure;
use serde::Serialize;

use super::Connection;

/// A certificate with fewer days left gets a warning.
const FEW_DAYS: i64 = 30;
/// So does a disk with less room than this, or than a twentieth of its size.
const FEW_BYTES: u64 = 1 << 30;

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
    /// The room on its store's disk.
    pub free_bytes: Option<u64>,
    /// The days until its certificate ends, rounded up.
    pub certificate_days: Option<i64>,
    /// What its operator should see to soon.
    pub warnings: Vec<String>,
}

impl ServerStatus {
    /// Whether it is running, and does not have the caller in its cluster file.
    #[doc(hidden)]
    pub fn refuses_caller(&self) -> bool {
        self.problem.as_deref() == Some(crossalign_grpc::UNKNOWN_CALLER)
    }

    fn greeted(mut self, greeting: Greeting, member: &Member, members: &Members) -> Self {
        let Greeting { version, cluster, jobs, condition } = greeting;
        if condition.is_none() {
            self.warnings.push("it runs release 0.1.0, and counts as down for newer jobs and databases; upgrade it".into());
        }
        let pinned = || Some(member.expires()?.duration_since(UNIX_EPOCH).ok()?.as_secs());
        let expires = condition.as_ref().map(|it| it.expires).or_else(pinned);
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64;
        self.certificate_days =
            expires.map(|end| -(now - end.min(1 << 62) as i64).div_euclid(24 * 3600));
        if let Some(days) = self.certificate_days.filter(|&days| days < FEW_DAYS) {
            self.warnings.push(format!("its certificate ends within {days} days; run `crossalign keygen --renew` there, and reload it"));
        }
        let Condition { store_problem, free_bytes, total_bytes, .. } =
            condition.unwrap_or_default();
        self.free_bytes = (total_bytes > 0).then_some(free_bytes);
        if total_bytes > 0 && free_bytes < FEW_BYTES.max(total_bytes / 20) {
            self.warnings.push(format!(
                "its disk is running out, with {} free; see `crossalign store list` there",
                ByteSize(free_bytes)
            ));
        }
        self.problem = if !store_problem.is_empty() {
            Some(format!("its store cannot be written ({})", printable(&store_problem)))
        } else {
            (cluster[..] != members.digest().0).then(|| {
                "its cluster file has other servers or links; update the older copy, and reload"
                    .into()
            })
        };
        Self {
            up: self.problem.is_none(),
            version: Some(version.escape_debug().to_string()),
            jobs: Some(jobs),
            ..self
        }
    }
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
    let status = |(server, reply): (usize, Result<_, Failure>)| {
        let member = &members.servers()[server];
        let (name, address) = (member.name.clone(), member.address.clone().unwrap_or_default());
        let down = |problem: &str| ServerStatus {
            server: server + 1,
            name: name.clone(),
            address: address.clone(),
            up: false,
            problem: Some(problem.replacen(&format!("{name} at {address}: "), "", 1)),
            version: None,
            jobs: None,
            free_bytes: None,
            certificate_days: None,
            warnings: Vec::new(),
        };
        match reply {
            Ok(reply::Kind::Greeting(greeting)) => down("").greeted(greeting, member, members),
            Ok(_) => down("its reply made no sense"),
            Err(Failure::Refused { reason }) => down(&reason),
            Err(failure) => down(&failure.to_string()),
        }
    };
    let mut statuses: Vec<ServerStatus> = replies.iter().map(status).collect();
    statuses.sort_by_key(|status| status.server);
    statuses
}
