//! One edition of a database on a server: a folder with its record, its share file and its readers.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossalign_grpc::files::{self, Access, FileError};
use crossalign_grpc::wire::{self, Malformed};
use crossalign_grpc::{Account, Allowances, HostError, Inspection, Limits, Peers, lock};
use crossalign_transport::Service;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::patron::Patron;
use super::refusal::Refusal;
use crate::pir::Database;
use crate::pir::manifest::Manifest;
use crate::pir::share_file::{ShareFile, Upload};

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
    Checked(Result<(Arc<ShareFile>, Inspection), String>),
}

pub(super) struct Edition {
    pub(super) manifest: Manifest,
    site: Arc<Site>,
    folder: PathBuf,
    committed: AtomicBool,
    settled: AtomicBool,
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

    /// The edition in `folder`; `None` if it was never committed, and then the folder is removed.
    pub(super) fn restore(site: &Arc<Site>, folder: &Path) -> Result<Option<Self>, FileError> {
        let (path, what) = (folder.join(RECORD), "record of an edition");
        let record: Record = match files::read(&path, what) {
            Err(error) if error.is_missing() => {
                return Ok(fs::remove_dir_all(folder).ok().and(None));
            }
            record => record?,
        };
        let damaged =
            FileError::Invalid { path, what, line: None, detail: "its manifest is damaged".into() };
        let manifest = Manifest::decode(record.manifest.as_bytes()).ok_or(damaged)?;
        let account = site
            .allowances
            .restore(&manifest.rights.owner, Database(manifest.clone()).bytes_per_server());
        let edition = Self::new(site, folder.into(), manifest, Shares::Unchecked, account);
        Ok(Some(Self { settled: record.settled.into(), ..edition }))
    }

    pub(super) fn is_committed(&self) -> bool {
        self.committed.load(Ordering::Acquire)
    }

    pub(super) fn is_forsaken(&self) -> bool {
        !self.is_committed() && lock(&self.last_upload).elapsed() > FORSAKEN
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
            self.write_record(false)?;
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
            self.write_record(true)?;
            self.settled.store(true, Ordering::Release);
        }
        Ok(())
    }

    fn write_record(&self, settled: bool) -> Result<(), FileError> {
        let record =
            Record { manifest: String::from_utf8_lossy(&self.manifest.encode()).into(), settled };
        files::replace(&self.folder.join(RECORD), &files::versioned(&record), Access::Private)
    }

    /// The record goes first, so that a crash cannot leave an edition that has forgotten its used slots.
    pub(super) fn remove(&self) -> io::Result<()> {
        if self.is_committed() {
            fs::remove_file(self.folder.join(RECORD))?;
            files::sync_folder(&self.folder)?;
        }
        fs::remove_dir_all(&self.folder)
    }

    fn not_here(&self) -> Refusal {
        Refusal::NoSuchEdition { name: self.manifest.name.clone() }
    }

    /// The share file, which is checked when it is first needed, and again when that is due.
    pub(super) fn file(&self) -> Result<Arc<ShareFile>, Refusal> {
        let (mut shares, path) = (lock(&self.shares), self.folder.join(SHARES));
        let is_due = match &*shares {
            Shares::Arriving(_) | Shares::Checked(Err(_)) => false,
            Shares::Checked(Ok((_, inspection))) => inspection.is_due(&path),
            Shares::Unchecked => true,
        };
        if is_due {
            let is_ours = |file: &ShareFile| {
                file.manifest == self.manifest && file.server == self.site.peers.credentials.index
            };
            let checked = match Inspection::of(&path)
                .and_then(|it| Ok((ShareFile::open(File::open(&path)?)?, it)))
            {
                Ok((file, inspection)) if is_ours(&file) => Ok((Arc::new(file), inspection)),
                Ok(_) => Err("it is of another edition or server".into()),
                Err(error) => Err(error.to_string()),
            };
            if let Err(cause) = &checked {
                warn!(database = self.manifest.name, cause, "a share file cannot be used");
            }
            *shares = Shares::Checked(checked);
        }
        match &*shares {
            Shares::Checked(checked) => {
                checked.clone().map(|(file, _)| file).map_err(|cause| Refusal::Damaged { cause })
            }
            _ => Err(self.not_here()),
        }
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
