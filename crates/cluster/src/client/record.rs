//! A source's own record of what it shared, so that one seed never masks two inputs.

use std::collections::BTreeSet;
use std::fs;
use std::num::Wrapping;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crossalign_error::Error;
use crossalign_field::{LaneWidth, MachineWord, Seed, Shape, Strides, random_bytes};
use crossalign_grpc::wire::{Announcement, JobIds, call, reply};
use crossalign_grpc::{Digest, Hasher};
use crossalign_numeric::{NumericError, Operand, Rectangle};
use crossalign_protocol::Dealing;
use crossalign_store::files::{self, FileError, folder_of};
use crossalign_store::{Hex, record};
use crossalign_transport::Id;
use serde::{Deserialize, Serialize};
use zerocopy::IntoBytes;

use super::{BRIEFLY, Broadcast, Connection};
use crate::job_file::inputs_of;
use crate::{ClusterError, JobFile};

/// The entries that are digested at a time. It is part of the record's format.
const RUN: usize = 1 << 15;

/// The latest runs of a repeated job whose records stay.
const RUNS_KEPT: u64 = 64;

#[derive(Serialize, Deserialize)]
struct RecordLayout {
    seed: Hex<32>,
    data: Digest,
    /// Version 1 had neither of these.
    salt: Option<Hex<16>>,
    servers: Option<JobServers>,
    /// The salted digest of the names that were sent.
    names: Option<Digest>,
    /// That of the fingerprints of labels which `data` does not cover. Version 2 had none.
    labels: Option<Digest>,
    /// Where sources deal: none of the seed's noise has left yet.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_unsent: bool,
    /// What that noise is bound to, for each source.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    covers: Vec<Covered>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Covered {
    run: Option<Hex<16>>,
}

impl RecordLayout {
    fn read(path: &Path) -> Result<Self, FileError> {
        Ok(record::read(path, "record of shares")?.value)
    }
}

/// Whom to ask whether the job is still there.
#[derive(Clone, Serialize, Deserialize)]
struct JobServers {
    keys: Vec<Digest>,
    needed: usize,
}

fn salted(data: Digest, salt: Option<Hex<16>>) -> Digest {
    salt.map_or(data, |salt| Hasher::new("crossalign data 2").add(salt.0).add(data.0).finish())
}

/// Adds the input's residues in these lanes to `hasher`, and gives the checksum of what was read.
fn digest<W: MachineWord>(
    hasher: &mut Hasher,
    job: &JobFile,
    operand: &Operand,
    lanes: Range<usize>,
) -> Wrapping<u64> {
    let workload = job.plan().workload();
    let Shape { rows, cols } = workload.operands[operand.input()];
    let (height, mut buffer) = ((RUN / cols.max(1)).max(1), vec![W::default(); lanes.len() * RUN]);
    let mut checksum = Wrapping(0);
    let items = if rows == 0 || cols == 0 { 0 } else { workload.batch };
    for (item, top) in
        (0..items).flat_map(|item| (0..rows).step_by(height).map(move |top| (item, top)))
    {
        for left in (0..cols).step_by(RUN) {
            let area = Rectangle {
                item,
                rows: top..rows.min(top + height),
                cols: left..cols.min(left + RUN),
            };
            let strides = Strides { row: area.cols.len(), lane: area.rows.len() * area.cols.len() };
            let run = &mut buffer[..lanes.len() * strides.lane];
            checksum += operand.read(lanes.clone(), &area, run, strides);
            hasher.add(run.as_bytes());
        }
    }
    checksum
}

/// The place of one job's record, and the digest that it must hold.
#[derive(Clone)]
pub(super) struct ShareRecord {
    pub(super) path: PathBuf,
    name: String,
    servers: JobServers,
    data: Digest,
    labels: Digest,
    /// Whether the seed makes noise too.
    pub(super) deals: bool,
}

impl ShareRecord {
    /// The digest is of the residues themselves, so the same numbers may come from another file.
    /// It covers the `older` fingerprints of labels, which version 2 has.
    pub(super) fn new(
        connection: &Connection,
        job: &JobFile,
        operand: &Operand,
        (labels, older): (&Announcement, usize),
    ) -> Result<Self, NumericError> {
        let (mut hasher, input) = (Hasher::new("crossalign data 1"), operand.input());
        hasher.add(&labels.row_labels).add(&labels.column_labels);
        let (mut more, (older, newer)) =
            (Hasher::new("crossalign labels 3"), labels.labels.split_at(older));
        older.iter().for_each(|fingerprint| _ = hasher.add(fingerprint));
        newer.iter().for_each(|fingerprint| _ = more.add(fingerprint));
        for lanes in job.spec.lane_groups().map(|group| job.spec.lanes_of(input, &group)) {
            let checksum = match job.plan().lane_width() {
                LaneWidth::Wide => digest::<u64>(&mut hasher, job, operand, lanes),
                _ => digest::<u16>(&mut hasher, job, operand, lanes),
            };
            if checksum != operand.checksum() {
                return Err(NumericError::Changed { input });
            }
        }
        let is_first = inputs_of(job.sources(), connection.name())[0] == input;
        let name = if is_first {
            format!("{}.toml", job.id())
        } else {
            format!("{}.input-{input}.toml", job.id())
        };
        let (path, servers) = (records_folder(connection).join(name), servers_of(connection, job));
        let (name, deals) = (connection.name().into(), job.plan().dealing() == Dealing::Sources);
        Ok(Self { path, name, servers, data: hasher.finish(), labels: more.finish(), deals })
    }

    /// The seed of an earlier run, which must have had the same data.
    pub(super) fn recall(&self) -> Result<Option<Seed>, Error> {
        let stored = match RecordLayout::read(&self.path) {
            Err(error) if error.is_missing() => return Ok(None),
            Err(FileError::Damaged { path, .. }) => {
                return Err(ClusterError::DamagedRecord { record: path }.into());
            }
            stored => stored?,
        };
        if stored.data != salted(self.data, stored.salt)
            || stored.labels.is_some_and(|labels| labels != salted(self.labels, stored.salt))
        {
            return Err(ClusterError::OtherData { name: self.name.clone() }.into());
        }
        Ok(Some(Seed::restore(stored.seed.0)))
    }

    fn of_run(&self, run: u64) -> Self {
        Self { path: self.path.with_extension(format!("run-{run}.toml")), ..self.clone() }
    }

    /// The seed and the number of this data's run in a repeated job, of which so many have `begun`.
    /// It is the latest if that had the same data, so that a retry uses up none of the `most`.
    pub(super) fn bind(&self, begun: u64, most: u64) -> Result<(Seed, u64), Error> {
        // A record that does not hold this data leaves its run to other data.
        let recalled = |run| Some((self.of_run(run).recall().ok()??, run));
        if let Some(latest) = begun.checked_sub(1).and_then(recalled) {
            return Ok(latest);
        }
        for run in begun..most {
            match self.of_run(run).begin() {
                Ok(seed) => {
                    // The servers hold the count, and only the last few runs can still be on their way.
                    _ = run
                        .checked_sub(RUNS_KEPT)
                        .map(|old| fs::remove_file(self.of_run(old).path));
                    return Ok((seed, run));
                }
                Err(_) if self.of_run(run).path.exists() => {}
                Err(error) => return Err(error),
            }
        }
        Err(ClusterError::RunsUsedUp { runs: most }.into())
    }

    /// Refuses other names than were sent before, since some servers may keep the earlier ones.
    pub(super) fn bind_names(&self, run: Option<u64>, text: &[u8]) -> Result<(), Error> {
        let path = run.map_or(self.path.clone(), |run| self.of_run(run).path);
        let stored = RecordLayout::read(&path)?;
        match (stored.names, salted(Digest::of(text), stored.salt)) {
            (None, names) => {
                Ok(record::replace(&path, &RecordLayout { names: Some(names), ..stored })?)
            }
            (Some(sent), names) if sent == names => Ok(()),
            _ => Err(ClusterError::OtherData { name: self.name.clone() }.into()),
        }
    }

    fn fresh(&self) -> Result<(Seed, RecordLayout), Error> {
        let (seed, salt) = (Seed::fresh()?, Some(Hex(random_bytes()?)));
        let stored = RecordLayout {
            seed: Hex(*seed.expose()),
            data: salted(self.data, salt),
            salt,
            servers: Some(self.servers.clone()),
            names: None,
            labels: Some(salted(self.labels, salt)),
            is_unsent: self.deals,
            covers: Vec::new(),
        };
        Ok((seed, stored))
    }

    /// The run of each source that the seed's noise is known to cover; `None` if none of it has left.
    pub(super) fn dealt(&self) -> Result<Option<Vec<Option<Id>>>, Error> {
        let stored = RecordLayout::read(&self.path)?;
        let runs = stored.covers.iter().map(|it| it.run.map(|run| Id(run.0)));
        Ok((!stored.is_unsent).then(|| runs.collect()))
    }

    /// Records that noise is about to leave, for these `runs`.
    pub(super) fn note_dealing(&self, runs: &[Option<Id>]) -> Result<(), Error> {
        let covers =
            Vec::from_iter(runs.iter().map(|run| Covered { run: run.map(|it| Hex(it.0)) }));
        let stored = self.deals.then(|| RecordLayout::read(&self.path)).transpose()?;
        let Some(stored) = stored.filter(|it| it.is_unsent || it.covers != covers) else {
            return Ok(());
        };
        Ok(record::replace(&self.path, &RecordLayout { is_unsent: false, covers, ..stored })?)
    }

    /// Replaces the recorded seed, so that its noise is never sent again.
    pub(super) fn begin_again(&self) -> Result<Seed, Error> {
        let (seed, stored) = self.fresh()?;
        Ok(record::replace(&self.path, &stored).map(|()| seed)?)
    }

    /// Draws a seed and records it durably. If another run does so first, its record holds.
    pub(super) fn begin(&self) -> Result<Seed, Error> {
        let (seed, stored) = self.fresh()?;
        files::private_folder(folder_of(&self.path))?;
        match record::create(&self.path, &stored) {
            Err(error @ FileError::Exists { .. }) => self.recall()?.ok_or(error.into()),
            created => Ok(created.map(|()| seed)?),
        }
    }
}

fn records_folder(connection: &Connection) -> PathBuf {
    connection.credentials().identity.folder().join("shared")
}

fn servers_of(connection: &Connection, job: &JobFile) -> JobServers {
    let mut keys = connection.cluster.members.servers_meant(&job.parties.servers);
    keys.truncate(job.plan().servers());
    JobServers { keys, needed: job.spec.servers_needed() }
}

/// Removes the records of jobs that have left the servers. Removing one too soon could only
/// stop a retry, since a source without a record draws a new seed.
pub(super) fn remove_spent_records(connection: &Connection, current: Option<&JobFile>) {
    let named = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok().filter(|name| name.ends_with(".toml"))?;
        let id = u128::from_str_radix(name.split('.').next()?, 16).ok()?;
        Some((id.to_be_bytes().to_vec().into(), entry.path()))
    };
    let entries = fs::read_dir(records_folder(connection)).into_iter().flatten().flatten();
    let (ids, paths): (Vec<_>, Vec<_>) = entries.filter_map(named).unzip();
    if ids.is_empty() {
        return;
    }
    let cluster = &connection.credentials().cluster;
    let broadcast =
        Broadcast::new(connection.peers(), cluster.servers().len(), |reply| match reply {
            reply::Kind::JobStates(states) => Some(states),
            _ => None,
        });
    let question =
        call::Kind::JobIds(JobIds { ids: Vec::from_iter(BTreeSet::from_iter(ids.clone())) });
    let Ok(broadcast) = broadcast.once(&question, (1, BRIEFLY), &connection.hooks) else { return };
    for (id, path) in ids.iter().zip(paths) {
        let is_lost = || {
            let current = current.filter(|job| job.digest().id().0 == id[..]);
            let servers = current
                .map(|job| servers_of(connection, job))
                .or_else(|| RecordLayout::read(&path).ok()?.servers);
            let has_replied =
                |key| broadcast.up().any(|(server, _)| cluster.place_of(key) == Some(server));
            servers.is_some_and(|it| {
                it.keys.iter().filter(|&&key| !has_replied(key)).count() < it.needed
            })
        };
        if broadcast.up().all(|(_, states)| !states.held.contains(id))
            && (broadcast.up().any(|(_, states)| states.deleted.contains(id)) || is_lost())
        {
            // What cannot be removed now is tried again next time.
            _ = fs::remove_file(&path);
        }
    }
}
