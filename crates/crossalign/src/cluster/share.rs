//! A source's part in a job between separate parties.

use std::fmt;

use crossalign_field::{Lane, Seed};
use crossalign_grpc::wire::{Announcement, job_call::Kind};
use crossalign_grpc::{Hasher, JobChannel};
use crossalign_protocol::{Source, drive};

use super::canvass::{BRIEFLY, Canvass};
use super::record::Record;
use super::survey::SURVEY;
use super::{Client, ClusterError, JobFile};
use crate::lanes::{Residues, in_lane};
use crate::{Array, Delivery, Error, ErrorKind};

/// The names of a matrix's rows and columns, where it has them. They never leave their source.
#[derive(Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Labels {
    /// One for each row.
    pub rows: Option<Vec<String>>,
    /// One for each column.
    pub columns: Option<Vec<String>>,
}

impl Labels {
    /// These labels.
    pub fn new(rows: Option<Vec<String>>, columns: Option<Vec<String>>) -> Self {
        Self { rows, columns }
    }

    fn along(vector: &Option<Vec<String>>) -> Self {
        Self::new(vector.clone(), vector.clone())
    }

    fn check(&self, shape: &[usize]) -> Result<(), ClusterError> {
        let sides = &shape[shape.len().saturating_sub(2)..];
        for (labels, length, axis) in
            [(&self.rows, sides.first(), "rows"), (&self.columns, sides.last(), "columns")]
        {
            if let (Some(labels), Some(&length)) = (labels, length)
                && labels.len() != length
            {
                return Err(ClusterError::LabelCount { labels: labels.len(), length, axis });
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [rows, columns] = [&self.rows, &self.columns].map(|it| it.as_ref().map(Vec::len));
        f.debug_struct("Labels").field("rows", &rows).field("columns", &columns).finish()
    }
}

impl Client {
    /// Sends this member's input to the servers, as shares. Data outside the job's shape or bounds
    /// is refused before anything is sent. With the same data it can be run again, and then sends
    /// the very same shares to the servers that lack them.
    pub fn share(&self, job: &JobFile, array: &Array, labels: &Labels) -> Result<Delivery, Error> {
        let (colluding, least) = (job.plan().colluding, self.min_colluding);
        if colluding < least {
            return Err(ClusterError::TooFewColluding { colluding, least }.into());
        }
        let shared = self.send_shares(job, array, labels);
        // A failure that is not the servers' must leave them uncalled.
        if shared.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Unavailable) {
            self.remove_spent_records(Some(job));
        }
        shared
    }

    fn send_shares(
        &self,
        job: &JobFile,
        array: &Array,
        labels: &Labels,
    ) -> Result<Delivery, Error> {
        let (input, channel, plan) = (job.input_of(self.name())?, self.open(job)?, job.plan());
        labels.check(array.shape())?;
        let (array, labels) = match (&job.declared[input].shape[..], array.shape()) {
            // A text file gives a vector as one column or one row.
            (&[len], &[rows, 1]) if rows == len => {
                (array.reshape(&[len])?, Labels::along(&labels.rows))
            }
            (&[len], &[1, cols]) if cols == len => {
                (array.reshape(&[len])?, Labels::along(&labels.columns))
            }
            _ => (array.clone(), labels.clone()),
        };
        let operand = job.agreement.operand(input, array)?;
        let row_labels = self.fingerprint(job, input.checked_sub(1), &labels.rows);
        let column_labels = self.fingerprint(job, Some(input + 1), &labels.columns);
        let record = Record::new(self, job, input, &operand, [&row_labels, &column_labels])?;
        let seed = self.seed(job, &channel, input, &record)?;

        let announcement = Announcement {
            source: input as u32,
            run: seed.fingerprint().to_vec().into(),
            row_labels: row_labels.into(),
            column_labels: column_labels.into(),
            finished: false,
        };
        let announce = |finished, grace| {
            let call = Kind::Announce(Announcement { finished, ..announcement.clone() });
            Canvass::of(&channel, plan).once(
                &channel.call(call),
                (job.servers_needed(), grace),
                &self.hooks,
            )
        };
        let before = announce(false, self.hooks.patiently())?;
        let holding = before.up().filter(|(_, survey)| survey.sources[input].complete);
        let holders: Vec<usize> = holding.map(|(server, _)| server).collect();
        let (mut absent, residues) = (before.absent(), Residues(&operand));
        let shared = (0..job.lanes()).try_for_each(|lane| {
            in_lane!(lane, I => {
                let protocol = plan.protocol::<Lane<I>>(channel.job(), I)?;
                let source = Source::new(&protocol, input, &residues, &seed);
                drive::share(&source, &channel, &holders, &mut absent, &self.hooks.watch(lane, job.lanes()))
            })
        });
        // After a failure too, or the master would wait for shares that are not coming.
        let finished = announce(true, BRIEFLY);
        shared.and(finished).map_err(|error| residues.explain(error))?;
        Ok(Delivery::new(plan.servers, &absent))
    }

    /// The recorded seed, or a new one if the servers have never heard from this source.
    fn seed(
        &self,
        job: &JobFile,
        channel: &JobChannel,
        input: usize,
        record: &Record,
    ) -> Result<Seed, Error> {
        if let Some(seed) = record.recall()? {
            return Ok(seed);
        }
        let needed = job.servers_needed();
        let canvass = Canvass::of(channel, job.plan()).once(
            &channel.call(SURVEY),
            (needed, self.hooks.patiently()),
            &self.hooks,
        )?;
        job.require_servers(needed, &canvass.absent())?;
        let supplied = canvass.up().map(|(_, survey)| &survey.sources[input]);
        let witnesses = supplied.filter(|it| it.announcement.is_some() || it.elements > 0);
        // The few that hold another run will refuse this one, so there must be enough without them.
        if witnesses.count()
            <= job
                .doubted()
                .min(canvass.up().count().saturating_sub(needed))
                .max(job.plan().byzantine)
        {
            return record.begin();
        }
        // Another run of this source may have begun in the meantime.
        let lost = ClusterError::NoRecord { name: self.name().into(), record: record.path.clone() };
        record.recall()?.ok_or(lost.into())
    }

    /// What stands for the labels that this source shares with the one at `neighbour`; empty if none.
    fn fingerprint(
        &self,
        job: &JobFile,
        neighbour: Option<usize>,
        labels: &Option<Vec<String>>,
    ) -> Vec<u8> {
        let own = self.credentials();
        let neighbour = neighbour.and_then(|input| own.cluster.member(job.sources().get(input)?));
        let (Some(neighbour), Some(labels)) = (neighbour, labels) else { return Vec::new() };
        let mut hasher = Hasher::new("crossalign labels 1");
        hasher.add(job.digest().0);
        labels.iter().for_each(|label| _ = hasher.add(label));
        own.identity.fingerprint_with(neighbour, &hasher.finish()).0.into()
    }
}
