//! One edition of a database on a server: a folder with its record, its share file and its readers.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crossalign_cluster::CallError;
use crossalign_grpc::wire::{self, Malformed};
use crossalign_store::damage;
use crossalign_store::files::{self, FileError};
use crossalign_transport::{Service, lock};
use tracing::{info, warn};

use super::access::Access;
use super::edition_record::{EditionRecord, SHARES};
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
        cause: String,
        next_check: Instant,
    },
}

/// An unusable file is read again after this many times as long as the last reading took.
const RECHECK: u32 = 16;

pub(super) struct Edition {
    pub(super) manifest: Manifest,
    context: Arc<DatabaseContext>,
    folder: PathBuf,
    committed: AtomicBool,
    settled: AtomicBool,
    /// `None` if its record is damaged.
    access: Mutex<Option<Access>>,
    shares: Mutex<ShareState>,
    readers: Mutex<HashMap<String, Arc<Mutex<ReaderState>>>>,
}

impl Edition {
    /// One that is to be uploaded into `folder`.
    pub(super) fn new(context: &Arc<DatabaseContext>, folder: PathBuf, manifest: Manifest) -> Self {
        let (context, shares) = (Arc::clone(context), Mutex::new(ShareState::Admitted));
        let (committed, settled, readers) = Default::default();
        Self {
            access: Mutex::new(Access::read(&folder, &manifest)),
            manifest,
            context,
            folder,
            committed,
            settled,
            shares,
            readers,
        }
    }

    /// The edition in `folder`; `None` if it was never committed or is damaged past repair.
    pub(super) fn restore(
        context: &Arc<DatabaseContext>,
        folder: &Path,
    ) -> Result<Option<Self>, FileError> {
        let (manifest, settled) = match EditionRecord::read(folder) {
            Err(error) if error.is_missing() || matches!(error, FileError::Damaged { .. }) => {
                warn!(%error, "an unfinished or damaged edition is removed");
                return Ok(None);
            }
            record => record?,
        };
        let (committed, settled, shares) =
            (true.into(), settled.into(), ShareState::Unchecked.into());
        Ok(Some(Self { committed, settled, shares, ..Self::new(context, folder.into(), manifest) }))
    }

    pub(super) fn begin_upload(&self) -> Result<(), CallError> {
        std::fs::create_dir(&self.folder)?;
        let upload = ShareUpload::begin(
            &self.manifest,
            self.context.own_number(&self.manifest)?,
            &self.folder,
        )?;
        *lock(&self.shares) = ShareState::Arriving(upload);
        Ok(())
    }

    pub(super) fn is_committed(&self) -> bool {
        self.committed.load(Ordering::Acquire)
    }

    pub(super) fn require_owner(&self, caller: &str) -> Result<(), DatabaseRefusal> {
        let (name, owner) = (self.manifest.name.clone(), self.manifest.rights.owner.clone());
        (caller == owner).then_some(()).ok_or(DatabaseRefusal::NotOwner { name, owner })
    }

    fn require_reader(&self, caller: &str) -> Result<(), DatabaseRefusal> {
        let credentials = self.context.peers.credentials();
        let (member, access) = (credentials.cluster.member(caller), lock(&self.access));
        let readers = &access.as_ref().ok_or(DatabaseRefusal::DamagedAccess)?.readers;
        let may_read = member.is_some_and(|member| match readers {
            Some(readers) => readers.contains(&member.name),
            None => member.address.is_none(),
        });
        let (caller, name, owner) =
            (caller.into(), self.manifest.name.clone(), self.manifest.rights.owner.clone());
        may_read.then_some(()).ok_or(DatabaseRefusal::NotReader { caller, name, owner })
    }

    pub(super) fn budget(&self) -> Option<u64> {
        lock(&self.access).as_ref().map_or(Some(0), |access| access.budget)
    }

    /// A change that was overtaken on its way has no effect.
    pub(super) fn set_access(&self, new: Access) -> Result<(), CallError> {
        let mut access = lock(&self.access);
        if access.as_ref().is_none_or(|old| old.revision < new.revision) {
            new.write(&self.folder)?;
            info!(database = self.manifest.name, "changed the readers");
            *access = Some(new);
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
            upload.finish()?.persist(self.folder.join(SHARES)).map_err(io::Error::from)?;
            EditionRecord::write(&self.folder, &self.manifest, false)?;
            files::private_folder(&self.folder)?;
            *shares = ShareState::Unchecked;
            self.committed.store(true, Ordering::Release);
            info!(database = self.manifest.name, "committed an edition");
        }
        Ok(())
    }

    /// Notes that the earlier editions are void.
    pub(super) fn settle(&self) -> Result<(), CallError> {
        if self.is_committed() {
            EditionRecord::write(&self.folder, &self.manifest, true)?;
            self.settled.store(true, Ordering::Release);
        }
        Ok(())
    }

    fn not_here(&self) -> DatabaseRefusal {
        DatabaseRefusal::NoSuchEdition { name: self.manifest.name.clone() }
    }

    /// The share file. It is read whole when it is first needed, and again once it is in doubt.
    pub(super) fn file(&self) -> Result<Arc<ShareFile>, DatabaseRefusal> {
        let (mut shares, path) = (lock(&self.shares), self.folder.join(SHARES));
        let is_due = match &*shares {
            ShareState::Admitted | ShareState::Arriving(_) => false,
            ShareState::Unchecked => true,
            ShareState::Whole(file) => file.is_suspect(),
            ShareState::Unusable { next_check, .. } => *next_check <= Instant::now(),
        };
        if is_due {
            let start = Instant::now();
            *shares = self.open_shares(&path).unwrap_or_else(|cause| {
                if !matches!(*shares, ShareState::Unusable { .. }) {
                    damage::report(&path, format_args!("a share file cannot be used: {cause}"));
                }
                ShareState::Unusable {
                    cause: cause.to_string(),
                    next_check: start + RECHECK * start.elapsed(),
                }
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
            ShareState::Unusable { cause, .. } => {
                Err(DatabaseRefusal::Damaged { cause: cause.clone() })
            }
            _ => Err(self.not_here()),
        }
    }

    fn open_shares(&self, path: &Path) -> io::Result<ShareState> {
        let file = ShareFile::open(path)?;
        if file.manifest != self.manifest {
            return Err(io::Error::other("it is of another edition"));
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
            let reader_state = ReaderState::load(
                &self.context,
                &self.manifest,
                reader,
                self.folder.join(format!("reader-{reader}")),
            )?;
            readers.insert(reader.into(), Arc::new(Mutex::new(reader_state)));
        }
        Ok(Arc::clone(&readers[reader]))
    }

    /// With the caller's noise and counts if it is about `to_ask`.
    pub(super) fn describe(&self, caller: &str, to_ask: bool) -> Result<wire::Edition, CallError> {
        let is_reader = self
            .require_reader(caller)
            .map(|()| true)
            .or_else(|refusal| self.require_owner(caller).map(|()| false).map_err(|_| refusal))?;
        let (committed, settled) = (self.is_committed(), self.settled.load(Ordering::Acquire));
        let mut edition = wire::Edition {
            manifest: self.manifest.encode().into(),
            access: lock(&self.access)
                .as_ref()
                .filter(|it| it.revision > 0)
                .map(Access::encode)
                .unwrap_or_default()
                .into(),
            committed,
            settled,
            ..Default::default()
        };
        if committed && is_reader && to_ask {
            let reader_state =
                self.file().map_err(CallError::from).and_then(|_| self.reader_state(caller));
            match reader_state {
                Ok(reader_state) => lock(&reader_state).describe(&mut edition),
                Err(problem) => edition.problem = problem.to_string(),
            }
        }
        Ok(edition)
    }

    pub(super) fn sweep(&self) {
        let readers: Vec<_> = lock(&self.readers).values().cloned().collect();
        readers.iter().for_each(|reader_state| lock(reader_state).sweep());
    }
}
