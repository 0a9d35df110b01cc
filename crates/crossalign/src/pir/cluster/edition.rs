//! One edition of a database on a server: a folder with its record, its share file and its readers.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossalign_fs::Stamp;
use crossalign_grpc::files::{self, FileError};
use crossalign_grpc::record::{self, Loaded};
use crossalign_grpc::wire::{self, Malformed};
use crossalign_grpc::{Account, Allowances, HostError, Limits, Peers, lock};
use crossalign_transport::Service;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::patron::Patron;
use super::refusal::Refusal;
use crate::pir::Database;
use crate::pir::manifest::Manifest;
use crate::pir::share_file::{Header, ShareFile, Upload};

const RECORD: &str = "edition.toml";
const SHARES: &str = "tables.share";

/// An upload that has had no call for this long is given up.
const FORSAKEN: Duration = Duration::from_secs(3600);

/// What all databases on a server have in common.
pub(super) struct Site {
    pub(super) peers: Arc<Peers>,
    pub(super) allowances: Arc<Allowances>,
    pub(super) limits: Limits,
}

/// It is written when the edition is committed. A folder without one is an upload that failed.
#[derive(Serialize, Deserialize)]
struct Record {
    manifest: String,
    settled: bool,
}

enum Shares {
    Arriving(Upload),
    Unchecked,
    Whole(Arc<ShareFile>, Stamp),
    Unusable { cause: String, next_check: Instant },
}

/// An unusable file is read again after this many times as long as the last reading took.
const RECHECK: u32 = 16;

impl Record {
    fn write(folder: &Path, manifest: &Manifest, settled: bool) -> Result<(), FileError> {
        record::replace(
            &folder.join(RECORD),
            &Self { manifest: String::from_utf8_lossy(&manifest.encode()).into(), settled },
        )
    }

    /// The manifest, and whether the edition is settled. The share file has the manifest too, under
    /// its checksum, so a damaged record is made again from that.
    fn read(folder: &Path) -> Result<(Manifest, bool), FileError> {
        let (path, what) = (folder.join(RECORD), "record of an edition");
        let (recorded, is_checked) = match record::read::<Self>(&path, what) {
            Ok(Loaded { value, is_checked }) => (
                Manifest::decode(value.manifest.as_bytes()).map(|it| (it, value.settled)),
                is_checked,
            ),
            Err(FileError::Damaged { .. }) => (None, false),
            Err(error) => return Err(error),
        };
        let shares = || File::open(folder.join(SHARES));
        let is_confirmed = |(manifest, _): &&(Manifest, bool)| {
            is_checked
                || shares()
                    .and_then(|file| Header::read(&file))
                    .is_ok_and(|it| it.manifest == *manifest)
        };
        if let Some(confirmed) = recorded.as_ref().filter(is_confirmed) {
            return Ok(confirmed.clone());
        }
        match shares().and_then(|file| ShareFile::open(&file)) {
            Ok(ShareFile { manifest, .. }) => {
                warn!(file = %path.display(), "a record is damaged, and is written again");
                // If this fails, the next start does the same again.
                _ = Self::write(folder, &manifest, false);
                Ok((manifest, false))
            }
            Err(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                recorded.ok_or(FileError::Damaged { path, what })
            }
            Err(cause) => recorded.ok_or(FileError::Read {
                path: folder.join(SHARES),
                what: "share file",
                cause,
            }),
        }
    }
}

pub(super) struct Edition {
    pub(super) manifest: Manifest,
    site: Arc<Site>,
    folder: PathBuf,
    committed: AtomicBool,
    settled: AtomicBool,
    /// It is no longer offered, though its files may still be there.
    removed: AtomicBool,
    last_upload: Mutex<Instant>,
    shares: Mutex<Shares>,
    patrons: Mutex<HashMap<String, Arc<Mutex<Patron>>>>,
    _account: Account,
}

impl Edition {
    fn new(
        site: &Arc<Site>,
        folder: PathBuf,
        manifest: Manifest,
        shares: Shares,
        account: Account,
    ) -> Self {
        Self {
            manifest,
            site: Arc::clone(site),
            folder,
            committed: (!matches!(shares, Shares::Arriving(_))).into(),
            settled: false.into(),
            removed: false.into(),
            last_upload: Mutex::new(Instant::now()),
            shares: Mutex::new(shares),
            patrons: Mutex::default(),
            _account: account,
        }
    }

    pub(super) fn stage(
        site: &Arc<Site>,
        folder: PathBuf,
        manifest: Manifest,
        bytes: u64,
    ) -> Result<Self, HostError> {
        let account = site.allowances.reserve(&manifest.rights.owner, bytes)?;
        fs::create_dir(&folder)?;
        let upload = Upload::begin(&manifest, site.peers.credentials.index, &folder);
        let upload = upload.inspect_err(|_| _ = fs::remove_dir_all(&folder))?;
        Ok(Self::new(site, folder, manifest, Shares::Arriving(upload), account))
    }

    /// The edition in `folder`. If it was never committed or is damaged past repair, the folder is
    /// removed.
    pub(super) fn restore(site: &Arc<Site>, folder: &Path) -> Result<Option<Self>, FileError> {
        if files::finish_removal(folder) {
            return Ok(None);
        }
        let (manifest, settled) = match Record::read(folder) {
            Err(error) if error.is_missing() || matches!(error, FileError::Damaged { .. }) => {
                warn!(%error, "an unfinished or damaged edition is removed");
                return Ok(files::remove_folder(folder).ok().and(None));
            }
            record => record?,
        };
        let account = site
            .allowances
            .restore(&manifest.rights.owner, Database(manifest.clone()).bytes_per_server());
        let edition = Self::new(site, folder.into(), manifest, Shares::Unchecked, account);
        Ok(Some(Self { settled: settled.into(), ..edition }))
    }

    pub(super) fn is_committed(&self) -> bool {
        self.committed.load(Ordering::Acquire)
    }

    pub(super) fn is_forsaken(&self) -> bool {
        self.is_removed() || (!self.is_committed() && lock(&self.last_upload).elapsed() > FORSAKEN)
    }

    pub(super) fn is_removed(&self) -> bool {
        self.removed.load(Ordering::Acquire)
    }

    pub(super) fn require_owner(&self, caller: &str) -> Result<(), Refusal> {
        let (name, owner) = (self.manifest.name.clone(), self.manifest.rights.owner.clone());
        (caller == owner).then_some(()).ok_or(Refusal::NotOwner { name, owner })
    }

    fn require_reader(&self, caller: &str) -> Result<(), Refusal> {
        let (member, rights) =
            (self.site.peers.credentials.cluster.member(caller), &self.manifest.rights);
        let may_read = member.is_some_and(|member| match &rights.readers {
            Some(readers) => readers.contains(&member.name),
            None => member.address.is_none(),
        });
        let (caller, name, owner) =
            (caller.into(), self.manifest.name.clone(), rights.owner.clone());
        may_read.then_some(()).ok_or(Refusal::NotReader { caller, name, owner })
    }

    /// The server role that takes one table.
    pub(super) fn upload(&self, table: usize) -> Result<Arc<dyn Service>, HostError> {
        *lock(&self.last_upload) = Instant::now();
        let Shares::Arriving(upload) = &*lock(&self.shares) else {
            return Err(self.not_here().into());
        };
        Ok(upload.tables.get(table).cloned().flatten().ok_or(Malformed { part: "table" })?)
    }

    pub(super) fn commit(&self) -> Result<(), HostError> {
        let mut shares = lock(&self.shares);
        if let Shares::Arriving(upload) = &*shares {
            upload.finish()?.persist(self.folder.join(SHARES)).map_err(io::Error::from)?;
            Record::write(&self.folder, &self.manifest, false)?;
            files::private_folder(&self.folder)?;
            *shares = Shares::Unchecked;
            self.committed.store(true, Ordering::Release);
            info!(database = self.manifest.name, "committed an edition");
        }
        Ok(())
    }

    /// Notes that the earlier editions are void.
    pub(super) fn settle(&self) -> Result<(), HostError> {
        if self.is_committed() {
            Record::write(&self.folder, &self.manifest, true)?;
            self.settled.store(true, Ordering::Release);
        }
        Ok(())
    }

    pub(super) fn remove(&self) -> io::Result<()> {
        self.removed.store(true, Ordering::Release);
        files::remove_folder(&self.folder)
    }

    fn not_here(&self) -> Refusal {
        Refusal::NoSuchEdition { name: self.manifest.name.clone() }
    }

    /// The share file. It is read whole when it is first needed, and again once it is in doubt.
    pub(super) fn file(&self) -> Result<Arc<ShareFile>, Refusal> {
        let (mut shares, path) = (lock(&self.shares), self.folder.join(SHARES));
        let is_due = match &*shares {
            Shares::Arriving(_) => false,
            Shares::Unchecked => true,
            Shares::Whole(file, stamp) => {
                file.words.is_damaged()
                    || !fs::metadata(&path).is_ok_and(|now| Stamp::from(&now) == *stamp)
            }
            Shares::Unusable { next_check, .. } => *next_check <= Instant::now(),
        };
        if is_due {
            let start = Instant::now();
            *shares = self.open_shares(&path).unwrap_or_else(|cause| {
                if !matches!(*shares, Shares::Unusable { .. }) {
                    warn!(database = self.manifest.name, %cause, "a share file cannot be used");
                }
                Shares::Unusable {
                    cause: cause.to_string(),
                    next_check: start + RECHECK * start.elapsed(),
                }
            });
        }
        match &*shares {
            Shares::Whole(file, _) => Ok(Arc::clone(file)),
            Shares::Unusable { cause, .. } => Err(Refusal::Damaged { cause: cause.clone() }),
            _ => Err(self.not_here()),
        }
    }

    fn open_shares(&self, path: &Path) -> io::Result<Shares> {
        let handle = File::open(path)?;
        let (stamp, file) = (Stamp::of(&handle)?, ShareFile::open(&handle)?);
        if file.manifest != self.manifest || file.server != self.site.peers.credentials.index {
            return Err(io::Error::other("it is of another edition or server"));
        }
        Ok(Shares::Whole(file.into(), stamp))
    }

    /// What this server keeps for one reader.
    pub(super) fn patron(&self, reader: &str) -> Result<Arc<Mutex<Patron>>, HostError> {
        self.require_reader(reader)?;
        if !self.is_committed() {
            return Err(self.not_here().into());
        }
        let mut patrons = lock(&self.patrons);
        if !patrons.contains_key(reader) {
            let patron = Patron::load(
                &self.site,
                &self.manifest,
                reader,
                self.folder.join(format!("reader-{reader}")),
            )?;
            patrons.insert(reader.into(), Arc::new(Mutex::new(patron)));
        }
        Ok(Arc::clone(&patrons[reader]))
    }

    pub(super) fn describe(&self, caller: &str) -> Result<wire::Edition, HostError> {
        let is_reader = self
            .require_reader(caller)
            .map(|()| true)
            .or_else(|refusal| self.require_owner(caller).map(|()| false).map_err(|_| refusal))?;
        let (committed, settled) = (self.is_committed(), self.settled.load(Ordering::Acquire));
        let mut edition = wire::Edition {
            manifest: self.manifest.encode().into(),
            committed,
            settled,
            ..Default::default()
        };
        if committed && is_reader {
            let patron = self.file().map_err(HostError::from).and_then(|_| self.patron(caller));
            match patron {
                Ok(patron) => lock(&patron).describe(&mut edition),
                Err(problem) => edition.problem = problem.to_string(),
            }
        }
        Ok(edition)
    }

    pub(super) fn sweep(&self) {
        let patrons: Vec<_> = lock(&self.patrons).values().cloned().collect();
        patrons.iter().for_each(|patron| lock(patron).sweep());
    }
}
