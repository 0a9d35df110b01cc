//! The databases on a server: who owns each name, and who may make which call.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use crossalign_grpc::files::{self, FileError};
use crossalign_grpc::wire::{
    self, DatabaseCall, Editions, LaneCall, Malformed, database_call::Kind, reply,
};
use crossalign_grpc::{Allowances, HostError, Limits, Peers, lock};
use crossalign_pir::{CLIENT, PUBLISHER};
use crossalign_transport::{Body, Id, Party, Request};
use tracing::{info, warn};

use super::calls::pad_job;
use super::edition::{Edition, Site};
use super::refusal::Refusal;
use crate::pir::Database;
use crate::pir::manifest::Manifest;

/// Room for thousands of readers.
const MAX_MANIFEST: usize = 1 << 18;

pub(crate) struct Librarian {
    site: Arc<Site>,
    folder: PathBuf,
    editions: Mutex<Vec<Arc<Edition>>>,
}

fn request(job: Id, call: Option<LaneCall>) -> Result<Request, Malformed> {
    wire::decode_request(job, call.ok_or(Malformed { part: "call" })?)
}

impl Librarian {
    /// Takes up the databases in a store that the caller has locked.
    pub(crate) fn open(
        peers: &Arc<Peers>,
        allowances: &Arc<Allowances>,
        store: &Path,
        limits: Limits,
    ) -> Result<Self, FileError> {
        let site =
            Arc::new(Site { peers: Arc::clone(peers), allowances: Arc::clone(allowances), limits });
        let (folder, mut editions) = (store.join("databases"), Vec::new());
        files::private_folder(&folder)?;
        let unreadable = |cause| FileError::Read { path: folder.clone(), what: "store", cause };
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            match Edition::restore(&site, &entry.map_err(unreadable)?.path()) {
                Ok(edition) => editions.extend(edition.map(Arc::new)),
                Err(error) => warn!(%error, "a database cannot be read, and is left as it is"),
            }
        }
        Ok(Self { site, folder, editions: Mutex::new(editions) })
    }

    /// Drops the uploads and queries whose senders have gone.
    pub(crate) fn sweep(&self) {
        let editions = lock(&self.editions).clone();
        editions.iter().for_each(|edition| edition.sweep());
        _ = self.remove(Edition::is_forsaken);
    }

    pub(crate) fn handle(
        &self,
        caller: usize,
        call: DatabaseCall,
    ) -> Result<reply::Kind, HostError> {
        let (cluster, name, edition) =
            (&self.site.peers.credentials.cluster, &call.name, &call.edition);
        if call.cluster[..] != cluster.digest().0 {
            return Err(Refusal::OtherCluster.into());
        }
        let who = &cluster.members()[caller].name;
        let named = || -> Vec<_> {
            lock(&self.editions)
                .iter()
                .filter(|it| it.manifest.name == *name && !it.is_removed())
                .cloned()
                .collect()
        };
        let this = || {
            let found = named().into_iter().find(|it| it.manifest.id == edition[..]);
            found.ok_or_else(|| Refusal::NoSuchEdition { name: name.clone() })
        };
        let owned = || named().iter().try_for_each(|it| it.require_owner(who));
        let wrong_role = |party: Party| HostError::WrongRole {
            caller: who.clone(),
            role: format!("{party} of this call"),
        };
        let listed = match call.kind.ok_or(Malformed { part: "kind" })? {
            Kind::Describe(_) => named(),
            Kind::Stage(text) => self.stage(who, name, &text).map(|()| Vec::new())?,
            Kind::Commit(_) => {
                owned()?;
                this()?.commit().map(|()| Vec::new())?
            }
            Kind::Retire(sequence) => {
                owned()?;
                // A server that missed the new edition must not go on offering an old one either.
                self.remove(|it| {
                    it.manifest.name == *name && it.manifest.rights.sequence < sequence
                })?;
                this().into_iter().try_for_each(|it| it.settle())?;
                Vec::new()
            }
            Kind::Delete(_) => {
                owned()?;
                let removed = self.remove(|it| it.manifest.name == *name)?;
                let editions = vec![wire::Edition::default(); removed];
                return Ok(reply::Kind::Editions(Editions { editions }));
            }
            Kind::Withdraw(queries) => {
                lock(&*this()?.patron(who)?).withdraw(&queries)?;
                Vec::new()
            }
            Kind::Upload(upload) => {
                owned()?;
                let edition = this()?;
                let request = request(Id(edition.manifest.id), upload.call)?;
                if !matches!(
                    (request.from, &request.body),
                    (Party::Source(PUBLISHER), Body::Share { .. })
                ) {
                    return Err(wrong_role(request.from));
                }
                return Ok(wire::encode_reply(
                    edition.upload(upload.table as usize)?.serve(request)?,
                ));
            }
            Kind::Pad(call) => {
                let (edition, pad) = (this()?, call.pad.ok_or(Malformed { part: "pad" })?);
                let request = request(pad_job(&edition.manifest, &pad), call.call)?;
                let allowed = match (request.from, &request.body) {
                    (Party::Server(server), Body::Noise { .. }) => {
                        server == caller && server < edition.manifest.servers
                    }
                    (Party::Master, Body::Status | Body::Deal(_)) => {
                        *who == pad.reader || edition.require_owner(who).is_ok()
                    }
                    _ => false,
                };
                if !allowed {
                    return Err(wrong_role(request.from));
                }
                let patron = edition.patron(&pad.reader)?;
                let dealer = lock(&patron).pad(&pad)?;
                return Ok(wire::encode_reply(dealer.serve(request)?));
            }
            Kind::Query(call) => {
                let (edition, queries) =
                    (this()?, call.queries.ok_or(Malformed { part: "queries" })?);
                let (patron, request) =
                    (edition.patron(who)?, request(wire::id(&queries.id)?, call.call)?);
                let server = match (request.from, &request.body) {
                    (Party::Master, Body::Cancel) => lock(&patron).close(&queries),
                    (Party::Source(CLIENT), Body::Share { .. })
                    | (Party::Master, Body::Status | Body::Answer { .. }) => {
                        let (file, asks) =
                            (edition.file()?, matches!(request.body, Body::Answer { .. }));
                        Some(lock(&patron).open(&queries, asks, &file)?)
                    }
                    _ => return Err(wrong_role(request.from)),
                };
                let reply = server.map(|server| server.serve(request)).transpose()?;
                return Ok(wire::encode_reply(reply.unwrap_or(crossalign_transport::Reply::Done)));
            }
        };
        // A reader of one edition need not be a reader of the next.
        let (editions, refusals): (Vec<_>, Vec<_>) =
            listed.iter().map(|it| it.describe(who)).partition(Result::is_ok);
        let editions = if editions.is_empty() { refusals } else { editions };
        Ok(reply::Kind::Editions(Editions {
            editions: editions.into_iter().collect::<Result<_, _>>()?,
        }))
    }

    fn stage(&self, owner: &str, name: &str, text: &[u8]) -> Result<(), HostError> {
        let own = &self.site.peers.credentials;
        let manifest =
            Some(text).filter(|text| text.len() <= MAX_MANIFEST).and_then(Manifest::decode);
        let manifest = manifest
            .filter(|it| it.name == name && it.rights.owner == owner)
            .filter(|it| (own.index + 1..=own.cluster.servers().len()).contains(&it.servers))
            .ok_or(Malformed { part: "manifest" })?;
        let (bytes, Limits { job_size, jobs, .. }) =
            (Database(manifest.clone()).bytes_per_server(), self.site.limits);
        if bytes > job_size {
            return Err(HostError::JobSize { bytes, limit: job_size });
        }
        self.remove(|it| {
            it.manifest.name == name
                && (it.is_removed() || (it.manifest.rights.owner == owner && !it.is_committed()))
        })?;

        let mut editions = lock(&self.editions);
        for edition in
            editions.iter().filter(|it| it.manifest.name == name || it.manifest.id == manifest.id)
        {
            edition.require_owner(owner)?;
            if edition.manifest.rights.sequence >= manifest.rights.sequence
                || edition.manifest.id == manifest.id
            {
                return Err(Refusal::Outdated { name: name.into() }.into());
            }
        }
        if editions.iter().filter(|it| it.manifest.name != name).count() >= jobs {
            return Err(HostError::Jobs { limit: jobs });
        }
        let folder = self.folder.join(Id(manifest.id).to_string());
        editions.push(Arc::new(Edition::stage(&self.site, folder, manifest, bytes)?));
        info!(database = name, owner, bytes, "staged an edition");
        Ok(())
    }

    /// Says how many went. One whose files stay is no longer offered, and is tried again.
    fn remove(&self, is_due: impl Fn(&Edition) -> bool) -> io::Result<usize> {
        let due: Vec<_> = lock(&self.editions).iter().filter(|it| is_due(it)).cloned().collect();
        let mut outcome = Ok(due.len());
        for edition in due {
            let database = &edition.manifest.name;
            if let Err(error) = edition.remove() {
                warn!(database, %error, "cannot remove an edition");
                outcome = Err(error);
            } else {
                lock(&self.editions).retain(|it| !Arc::ptr_eq(it, &edition));
                info!(database, "removed an edition");
            }
        }
        outcome
    }
}
