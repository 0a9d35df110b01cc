//! The jobs that a member is part of.

use std::collections::BTreeMap;

use crossalign_error::Error;
use crossalign_grpc::printable;
use crossalign_grpc::wire::{self, Nothing, call, reply};
use crossalign_protocol::ProtocolError;
use serde::Serialize;

use super::{Broadcast, Connection, naming_old_servers};

/// A job, as the servers describe it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ListedJob {
    /// Its [id](crate::JobFile::id).
    pub id: String,
    /// The member behind each input.
    pub sources: Vec<String>,
    /// For each input, whether it has been shared.
    pub shared: Vec<bool>,
    /// The members who get the result.
    pub masters: Vec<String>,
    /// The most disk that it takes on a server.
    pub bytes: u64,
    /// When the first server will remove it, in seconds since 1970.
    pub expires: u64,
    /// The names of the servers that hold it and are up.
    pub servers: Vec<String>,
}

pub(super) fn ask_all(connection: &Connection) -> Result<Vec<ListedJob>, Error> {
    let (names, hooks) = (connection.cluster.servers(), &connection.hooks);
    let decode =
        |reply| if let reply::Kind::JobList(list) = reply { Some(list.jobs) } else { None };
    let replies = Broadcast::new(connection.peers(), names.len(), decode).once(
        &call::Kind::ListJobs(Nothing {}),
        (1, hooks.patiently()),
        hooks,
    )?;
    ProtocolError::require_servers(
        1,
        names.len(),
        false,
        naming_old_servers(replies.absent(), "kind"),
    )?;
    let (mut all, safe) =
        (BTreeMap::new(), |names: &[String]| names.iter().map(|name| printable(name)).collect());
    for (server, jobs) in replies.up() {
        for wire::ListedJob { id, sources, shared, masters, bytes, expires } in jobs {
            let job = all.entry(id).or_insert_with(|| ListedJob {
                id: hex::encode(id),
                sources: safe(sources),
                shared: vec![false; sources.len()],
                masters: safe(masters),
                bytes: 0,
                expires: u64::MAX,
                servers: Vec::new(),
            });
            job.shared.iter_mut().zip(shared).for_each(|(any, here)| *any |= here);
            (job.bytes, job.expires) = (job.bytes.max(*bytes), job.expires.min(*expires));
            job.servers.push(names[server].into());
        }
    }
    let mut jobs = Vec::from_iter(all.into_values());
    jobs.sort_by_key(|job| job.expires);
    Ok(jobs)
}
