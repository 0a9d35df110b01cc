//! One edition of a database on a server: a folder with its record, its share file and its readers.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crossalign_cluster::CallError;
use crossalign_grpc::wire::{self, Malformed};
use crossalign_store::damage::{self, Fault};
use crossalign_store::files::{self, FileError};
use crossalign_transport::{Service, lock};
use tracing::{info, warn};

use super::access::Access;
use super::edition_record::{ACCESS, EditionRecord, SHARES};
use super::pads::DatabaseContext;
use super::reader_state::ReaderState;
use super::refusal::DatabaseRefusal;
use crate::manifest::Manifest;
use crate::share_file::{ShareFile, ShareUpload};

enum ShareState {
    /// The upload has not begun.
    Admitted,
    Arriving(ShareUpload),
    Unchecked,
    Whole(Arc<ShareFile>),
    Unusable {
        error: io::Error,
        next_check: Instant,
    },
}

/// An unusable file is read again after this many times as long as the last reading took.
const RECHECK: u32 = 16;

pub(super) struct Edition {
    pub(super) manifest: Manifest,
    context: Arc<DatabaseContext>,
    record: Arc<EditionRecord>,
    /// `None` until its record has been read.
    access: Mutex<Option<Result<Access, Fault>>>,
    shares: Mutex<ShareState>,
    readers: Mutex<HashMap<String, Arc<Mutex<ReaderState>>>>,
}

impl Edition {
    /// One that is to be uploaded into `folder`.
    pub(super) fn new(context: &Arc<DatabaseContext>, folder: &Path, manifest: Manifest) -> Self {
        Self {
            record: EditionRecord::new(folder, &manifest).into(),
            manifest,
            context: Arc::clone(context),
            access: Mutex::default(),
            shares: ShareState::Admitted.into(),
            readers: Mutex::default(),
        }
    }

    /// The edition in `folder`; `None` if it was never committed or is damaged past repair.
    pub(super) fn restore(
        context: &Arc<DatabaseContext>,
        folder: &Path,
    ) -> Result<Option<Self>, FileError> {
        let (manifest, record) = match EditionRecord::read(folder) {
            Err(error) if error.is_missing() || matches!(error, FileError::Damaged { .. }) => {
                warn!(%error, "an unfinished or damaged edition is removed");
                return Ok(None);
            }
            record => record?,
        };
        let (record, shares) = (record.into(), ShareState::Unchecked.into());
        Ok(Some(Self { record, shares, ..Self::new(context, folder, manifest) }))
    }

    pub(super) fn begin_upload(&self) -> Result<(), CallError> {
        files::private_folder(&self.record.folder)?;
        let upload = ShareUpload::begin(
            &self.manifest,
            self.context.own_number(&self.manifest)?,
            &self.record.folder,
        )?;
        *lock(&self.shares) = ShareState::Arriving(upload);
        Ok(())
    }

    pub(super) fn is_committed(&self) -> bool {
        self.record.is_committed()
    }

    pub(super) fn require_owner(&self, caller: &str) -> Result<(), DatabaseRefusal> {
        let (name, owner) = (self.manifest.name.clone(), self.manifest.rights.owner.clone());
        (caller == owner).then_some(()).ok_or(DatabaseRefusal::NotOwner { name, owner })
    }

    /// A record that could not be read is tried again at each call.
    fn access(&self) -> Result<Access, Fault> {
        let mut access = lock(&self.access);
        if let Some(known @ (Ok(_) | Err(Fault::Damaged))) = &*access {
            return known.clone();
        }
        let read = Access::read(&self.record, &self.manifest);
        if let Some(fault) = read.as_ref().err().filter(|_| access.as_ref() != Some(&read)) {
            damage::report_fault(&self.record.folder.join(ACCESS), fault);
        }
        access.insert(read).clone()
    }

    fn require_reader(&self, caller: &str) -> Result<(), DatabaseRefusal> {
        let credentials = self.context.peers.credentials();
        let Access { readers, .. } = self.access().map_err(|fault| match fault {
            Fault::Damaged => DatabaseRefusal::DamagedAccess,
            Fault::Unreadable(cause) => {
                DatabaseRefusal::Unreadable { what: "record of readers", cause }
            }
        })?;
        let may_read = credentials.cluster.member(caller).is_some_and(|member| match readers {
            Some(readers) => readers.contains(&member.name),
            None => member.address.is_none(),
        });
        let (caller, name, owner) =
            (caller.into(), self.manifest.name.clone(), self.manifest.rights.owner.clone());
        may_read.then_some(()).ok_or(DatabaseRefusal::NotReader { caller, name, owner })
    }

    pub(super) fn budget(&self) -> Option<u64> {
        self.access().map_or(Some(0), |access| access.budget)
    }

    /// A change that was overtaken on its way has no effect. Callers take turns.
    pub(super) fn set_access(&self, new: Access) -> Result<(), CallError> {
        if self.access().ok().is_none_or(|old| old.revision < new.revision) {
            self.record.write_limit(ACCESS, &new)?;
            info!(database = self.manifest.name, "set the readers");
            *lock(&self.access) = Some(Ok(new));
        }
        Ok(())
    }

    /// The server role that takes one table.
    pub(super) fn upload(&self, table: usize) -> Result<Arc<dyn Service>, CallError> {
        let ShareState::Arriving(upload) = &*lock(&self.shares) else {
            return Err(self.not_here().into());
        };
        Ok(upload.tables.get(table).cloned().flatten().ok_or(Malformed { part: "table" })?)
    }

    pub(super) fn commit(&self) -> Result<(), CallError> {
        let mut shares = lock(&self.shares);
        if let ShareState::Arriving(upload) = &*shares {
            upload.finish()?.persist(self.record.folder.join(SHARES)).map_err(io::Error::from)?;
            self.record.commit()?;
            *shares = ShareState::Unchecked;
            info!(database = self.manifest.name, "committed an edition");
        }
        Ok(())
    }

    /// Notes that the earlier editions are void.
    pub(super) fn settle(&self) -> Result<(), CallError> {
        Ok(self.record.settle()?)
    }

    fn not_here(&self) -> DatabaseRefusal {
        DatabaseRefusal::NoSuchEdition { name: self.manifest.name.clone() }
    }

    /// The share file. It is read whole when it is first needed, and again once it is in doubt.
    pub(super) fn file(&self) -> Result<Arc<ShareFile>, DatabaseRefusal> {
        let (mut shares, path) = (lock(&self.shares), self.record.folder.join(SHARES));
        let is_due = match &*shares {
            ShareState::Admitted | ShareState::Arriving(_) => false,
            ShareState::Unchecked => true,
            ShareState::Whole(file) => file.is_suspect(),
            ShareState::Unusable { next_check, .. } => *next_check <= Instant::now(),
        };
        if is_due {
            let start = Instant::now();
            *shares = self.open_shares(&path).unwrap_or_else(|error| {
                if !matches!(&*shares, ShareState::Unusable { error: old, .. } if old.kind() == error.kind()) {
                    damage::report_fault(&path, &Fault::from(&error));
                }
                ShareState::Unusable { error, next_check: start + RECHECK * start.elapsed() }
            });
        }
        match &*shares {
            // A reload may have moved this server, which an edition of version 1 cannot follow.
            ShareState::Whole(file)
                if Some(file.server) != self.context.own_number(&self.manifest).ok() =>
            {
                Err(DatabaseRefusal::Damaged {
                    cause:
                        "it is of another server, or this one has another place in the cluster file"
                            .into(),
                })
            }
            ShareState::Whole(file) => Ok(Arc::clone(file)),
            ShareState::Unusable { error, .. } => Err(match damage::is_loss(error) {
                true => DatabaseRefusal::Damaged { cause: error.to_string() },
                false => {
                    DatabaseRefusal::Unreadable { what: "share file", cause: error.to_string() }
                }
            }),
            _ => Err(self.not_here()),
        }
    }

    fn open_shares(&self, path: &Path) -> io::Result<ShareState> {
        let file = ShareFile::open(path)?;
        if file.manifest != self.manifest {
            return Err(damage::error("it is of another edition"));
        }
        Ok(ShareState::Whole(file.into()))
    }

    /// What this server keeps for one reader.
    pub(super) fn reader_state(&self, reader: &str) -> Result<Arc<Mutex<ReaderState>>, CallError> {
        self.require_reader(reader)?;
        if !self.is_committed() {
            return Err(self.not_here().into());
        }
        let mut readers = lock(&self.readers);
        if !readers.contains_key(reader) {
            let reader_state =
                ReaderState::load(&self.context, &self.manifest, reader, &self.record)?;
            readers.insert(reader.into(), Arc::new(Mutex::new(reader_state)));
        }
        Ok(Arc::clone(&readers[reader]))
    }

    /// With the caller's noise and counts if it is about `to_ask`.
    pub(super) fn describe(&self, caller: &str, to_ask: bool) -> Result<wire::Edition, CallError> {
        let (is_owner, may_read) =
            (self.require_owner(caller).is_ok(), self.require_reader(caller));
        let is_reader = if is_owner { may_read.is_ok() } else { may_read.map(|()| true)? };
        let (committed, access) = (self.is_committed(), self.access());
        let shown = access.as_ref().ok().filter(|it| it.revision > 0);
        let shown =
            shown.map(|it| if is_owner { it.encode() } else { it.seen_by(caller).encode() });
        let mut edition = wire::Edition {
            manifest: self.manifest.encode().into(),
            access: shown.unwrap_or_default().into(),
            access_lost: access.is_err(),
            committed,
            settled: self.record.is_settled(),
            ..Default::default()
        };
        if committed && is_reader && to_ask {
            let reader_state =
                self.file().map_err(CallError::from).and_then(|_| self.reader_state(caller));
            let described =
                reader_state.and_then(|it| lock(&it).describe(&mut edition, self.budget()));
            edition.problem = described.err().map(|it| it.to_string()).unwrap_or_default();
        }
        Ok(edition)
    }

    pub(super) fn sweep(&self) {
        let readers: Vec<_> = lock(&self.readers).values().cloned().collect();
        readers.iter().for_each(|reader_state| lock(reader_state).sweep());
    }
}
