//! The databases on a server: who owns each name, and who may make which call.

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use crossalign_cluster::{CallError, DATABASES, Databases};
use crossalign_grpc::wire::{
    self, DatabaseCall, Editions, LaneCall, Malformed, database_call::Kind, reply,
};
use crossalign_grpc::{Member, Peers};
use crossalign_pir::{CLIENT, COLUMNS, PUBLISHER};
use crossalign_store::files::FileError;
use crossalign_store::{Entry, Inventory, Retention, Store, Terms};
use crossalign_transport::{Body, Id, Party, Request, lock};
use tracing::info;

use super::access::Access;
use super::calls::{pad_job, servers_of};
use super::edition::Edition;
use super::pads::DatabaseContext;
use super::refusal::DatabaseRefusal;
use crate::Database;
use crate::manifest::Manifest;

/// Room for thousands of readers.
const MAX_MANIFEST: usize = 1 << 18;

struct DatabaseService {
    context: Arc<DatabaseContext>,
    editions: Inventory<Edition>,
    /// Held while a name is found free and taken.
    staging: Mutex<()>,
}

fn request(job: Id, call: Option<LaneCall>) -> Result<Request, Malformed> {
    wire::decode_request(job, call.ok_or(Malformed { part: "call" })?)
}

fn terms(edition: &Manifest, is_committed: bool) -> Terms {
    let (party, bytes) =
        (edition.rights.owner.clone(), Database(edition.clone()).bytes_per_server());
    Terms { party, bytes, since: 0, transient: !is_committed }
}

/// Takes up the databases in a store.
///
/// # Errors
/// If their folder cannot be made or listed.
pub fn open_service(peers: &Arc<Peers>, store: &Store) -> Result<Box<dyn Databases>, FileError> {
    let context =
        Arc::new(DatabaseContext { peers: Arc::clone(peers), quotas: Arc::clone(&store.quotas) });
    let restore = |folder: &Path| {
        Ok(Edition::restore(&context, folder)?.map(|it| (terms(&it.manifest, true), it)))
    };
    let editions = Inventory::open(store, DATABASES, Retention::Unlimited, restore)?;
    Ok(Box::new(DatabaseService { context, editions, staging: Mutex::default() }))
}

impl Databases for DatabaseService {
    fn sweep(&self) {
        self.editions.entries().iter().for_each(|edition| edition.sweep());
        self.editions.sweep();
    }

    fn serve_requests(&self) {
        self.editions.serve_requests();
    }

    fn count(&self) -> usize {
        self.editions.entries().len()
    }

    fn handle(&self, caller: &Member, call: DatabaseCall) -> Result<reply::Kind, CallError> {
        let (who, name, edition) = (&caller.name, &call.name, &call.edition);
        let named = || -> Vec<_> {
            let editions = self.editions.entries().into_iter();
            editions
                .filter(|it| it.manifest.name == *name && !it.is_removed())
                .inspect(|it| it.touch())
                .collect()
        };
        // Version 1 numbers the servers by the cluster file, so both sides must have it alike.
        let is_by_order = match &call.kind {
            _ if call.version < 2 => true,
            Some(Kind::Delete(_) | Kind::List(_)) => false,
            Some(Kind::Stage(text)) => {
                Manifest::decode(text).is_none_or(|it| it.server_keys().is_empty())
            }
            _ => named().iter().any(|it| it.manifest.server_keys().is_empty()),
        };
        if is_by_order
            && !self
                .context
                .peers
                .credentials()
                .cluster
                .past_digests()
                .any(|it| call.cluster[..] == it.0)
        {
            return Err(DatabaseRefusal::OtherCluster.into());
        }
        let this = || {
            let found = named().into_iter().find(|it| it.manifest.id == edition[..]);
            found.ok_or_else(|| DatabaseRefusal::NoSuchEdition { name: name.clone() })
        };
        let owned = || named().iter().try_for_each(|it| it.require_owner(who));
        let wrong_role = |party: Party| CallError::WrongRole {
            caller: who.clone(),
            role: format!("{party} of this call"),
        };
        let listed = match call.kind.ok_or(Malformed { part: "kind" })? {
            Kind::Describe(_) => {
                // The owner may be about to replace it.
                let is_unreadable =
                    |it: &Manifest| it.version > call.version.max(1) && it.rights.owner != *who;
                if named().iter().any(|it| it.is_committed() && is_unreadable(&it.manifest)) {
                    return Err(DatabaseRefusal::CallerTooOld { name: name.clone() }.into());
                }
                if let Some(cause) = self.editions.unread().filter(|_| named().is_empty()) {
                    let problem =
                        DatabaseRefusal::UnreadEdition { cause: cause.into() }.to_string();
                    let editions = vec![wire::Edition { problem, ..Default::default() }];
                    return Ok(reply::Kind::Editions(Editions { editions }));
                }
                // One that is still being stored may not have its readers yet.
                let mut editions = named();
                editions.retain(|it| it.is_committed() || it.require_owner(who).is_ok());
                editions
            }
            Kind::List(_) => {
                let all = self.editions.entries().into_iter().filter(|it| !it.is_removed());
                let editions = all.flat_map(|it| it.describe(who, false)).collect();
                return Ok(reply::Kind::Editions(Editions { editions }));
            }
            Kind::Access(text) => {
                owned()?;
                let access = Some(&text[..])
                    .filter(|text| text.len() <= MAX_MANIFEST)
                    .and_then(Access::decode);
                let (access, edition) = (access.ok_or(Malformed { part: "access" })?, this()?);
                edition.with_folder(|| edition.set_access(access))?;
                Vec::new()
            }
            Kind::Stage(text) => self.stage(who, name, &text).map(|()| Vec::new())?,
            Kind::Commit(_) => {
                owned()?;
                let edition = this()?;
                edition.commit()?;
                edition.keep();
                Vec::new()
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
                lock(&*this()?.reader_state(who)?).withdraw(&queries)?;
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
                    (
                        Party::Server(server),
                        Body::Noise { .. } | Body::Seed { deal: Some(_), .. },
                    ) => {
                        Some(server)
                            == servers_of(&self.context.peers, &edition.manifest).number_of(caller)
                            && server < edition.manifest.servers
                    }
                    (Party::Master, Body::Status | Body::Deal(_)) => {
                        *who == pad.reader || edition.require_owner(who).is_ok()
                    }
                    _ => false,
                };
                if !allowed {
                    return Err(wrong_role(request.from));
                }
                let reader_state = edition.reader_state(&pad.reader)?;
                let dealer = lock(&reader_state).pad(&pad)?;
                return Ok(wire::encode_reply(dealer.serve(request)?));
            }
            Kind::Query(call) => {
                let (edition, queries) =
                    (this()?, call.queries.ok_or(Malformed { part: "queries" })?);
                let (reader_state, request) =
                    (edition.reader_state(who)?, request(wire::id(&queries.id)?, call.call)?);
                let server = match (request.from, &request.body) {
                    (Party::Master, Body::Cancel) => lock(&reader_state).close(&queries),
                    (
                        Party::Source(CLIENT | COLUMNS),
                        Body::Share { .. } | Body::Seed { deal: None, .. },
                    )
                    | (Party::Master, Body::Status | Body::Answer { .. }) => {
                        let (file, asks) =
                            (edition.file()?, matches!(request.body, Body::Answer { .. }));
                        Some(lock(&reader_state).open(&queries, asks, &file, edition.budget())?)
                    }
                    _ => return Err(wrong_role(request.from)),
                };
                let reply = server.map(|server| server.serve(request)).transpose()?;
                return Ok(wire::encode_reply(reply.unwrap_or(crossalign_transport::Reply::Done)));
            }
        };
        // A reader of one edition need not be a reader of the next.
        let (editions, refusals): (Vec<_>, Vec<_>) =
            listed.iter().map(|it| it.describe(who, true)).partition(Result::is_ok);
        let editions = if editions.is_empty() { refusals } else { editions };
        Ok(reply::Kind::Editions(Editions {
            editions: editions.into_iter().collect::<Result<_, _>>()?,
        }))
    }
}

impl DatabaseService {
    fn stage(&self, owner: &str, name: &str, text: &[u8]) -> Result<(), CallError> {
        let manifest =
            Some(text).filter(|text| text.len() <= MAX_MANIFEST).and_then(Manifest::decode);
        let manifest = manifest
            .filter(|it| it.name == name && it.rights.owner == owner)
            .filter(|it| self.context.own_number(it).is_ok())
            .ok_or(Malformed { part: "manifest" })?;
        let _staging = lock(&self.staging);
        self.remove(|it| {
            it.manifest.name == name
                && (it.is_removed() || (it.manifest.rights.owner == owner && !it.is_committed()))
        })?;

        let editions = self.editions.entries();
        for edition in
            editions.iter().filter(|it| it.manifest.name == name || it.manifest.id == manifest.id)
        {
            edition.require_owner(owner)?;
            if edition.manifest.rights.sequence >= manifest.rights.sequence
                || edition.manifest.id == manifest.id
            {
                return Err(DatabaseRefusal::Outdated { name: name.into() }.into());
            }
        }
        let (id, terms) = (Id(manifest.id).to_string(), terms(&manifest, false));
        let replacing = editions.iter().filter(|it| it.manifest.name == name).count();
        let new = |folder: &Path| Edition::new(&self.context, folder, manifest);
        let edition = self.editions.admit(&id, &terms, replacing, new)?;
        edition
            .with_folder(|| edition.begin_upload())
            .inspect_err(|_| _ = self.editions.remove(&id))?;
        info!(database = name, owner, bytes = terms.bytes, "staged an edition");
        Ok(())
    }

    /// Says how many went. One whose files stay is no longer offered, and is tried again.
    fn remove(&self, is_due: impl Fn(&Entry<Edition>) -> bool) -> io::Result<usize> {
        let due = self.editions.entries().into_iter().filter(|it| is_due(it));
        let outcomes: Vec<_> = due.map(|it| self.editions.remove(&it.name)).collect();
        outcomes.into_iter().map(|outcome| outcome.map(|()| 1)).sum()
    }
}
