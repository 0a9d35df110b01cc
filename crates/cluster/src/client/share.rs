//! A source's part in a job between separate parties.

use crossalign_error::Error;
use crossalign_field::Seed;
use crossalign_grpc::wire::{Announcement, job_call::Kind};
use crossalign_grpc::{Hasher, JobChannel};
use crossalign_numeric::{Array, Labels};
use crossalign_plan::with_protocol;
use crossalign_protocol::drivers;
use crossalign_protocol::roles::SourceRole;
use crossalign_run::{Delivery, Residues};

use super::job_status::STATUS;
use super::record::ShareRecord;
use super::{BRIEFLY, Broadcast, Connection};
use crate::{ClusterError, JobFile};

fn count_labels(labels: &Labels, shape: &[usize]) -> Result<(), ClusterError> {
    let sides = &shape[shape.len().saturating_sub(2)..];
    for (labels, length, axis) in
        [(&labels.rows, sides.first(), "rows"), (&labels.columns, sides.last(), "columns")]
    {
        if let (Some(labels), Some(&length)) = (labels, length)
            && labels.len() != length
        {
            return Err(ClusterError::LabelCount { labels: labels.len(), length, axis });
        }
    }
    Ok(())
}

pub(super) fn send(
    connection: &Connection,
    job: &JobFile,
    array: &Array,
    labels: &Labels,
) -> Result<Delivery, Error> {
    let (input, channel, plan) =
        (job.input_of(connection.name())?, connection.open(job)?, job.plan());
    count_labels(labels, array.shape())?;
    let along = |vector: &Option<_>| Labels::new(vector.clone(), vector.clone());
    let (array, labels) = match (&job.declared[input].shape[..], array.shape()) {
        // A text file gives a vector as one column or one row.
        (&[len], &[rows, 1]) if rows == len => (array.reshape(&[len])?, along(&labels.rows)),
        (&[len], &[1, cols]) if cols == len => (array.reshape(&[len])?, along(&labels.columns)),
        _ => (array.clone(), labels.clone()),
    };
    let operand = job.agreement.operand(input, array)?;
    let row_labels = fingerprint(connection, job, input.checked_sub(1), &labels.rows);
    let column_labels = fingerprint(connection, job, Some(input + 1), &labels.columns);
    let record = ShareRecord::new(connection, job, input, &operand, [&row_labels, &column_labels])?;
    let seed = seed(connection, job, &channel, input, &record)?;

    let announcement = Announcement {
        source: input as u32,
        run: seed.fingerprint().to_vec().into(),
        row_labels: row_labels.into(),
        column_labels: column_labels.into(),
        finished: false,
    };
    let announce = |finished, grace| {
        let call = Kind::Announce(Announcement { finished, ..announcement.clone() });
        Broadcast::of(&channel, plan).once(
            &channel.call(call),
            (job.spec.servers_needed(), grace),
            &connection.hooks,
        )
    };
    let before = announce(false, connection.hooks.patiently())?;
    let holding = before.up().filter(|(_, status)| status.sources[input].complete);
    let holders: Vec<usize> = holding.map(|(server, _)| server).collect();
    let mut absent = before.absent();
    let shared = job.spec.lane_groups().try_for_each(|lanes| {
        let watcher = connection.hooks.watch_lanes(&lanes, &job.spec);
        let residues = Residues { operand: &operand, lanes: lanes.clone() };
        with_protocol!(plan.protocol(channel.job(), lanes)?, |protocol| {
            let source = SourceRole::new(&protocol, input, &residues, &seed);
            drivers::share(&source, &channel, &holders, &mut absent, &watcher)
        })
    });
    // After a failure too, or the master would wait for shares that are not coming.
    let finished = announce(true, BRIEFLY);
    shared.and(finished).map_err(|error| Residues::explain(&operand, error))?;
    Ok(Delivery::new(plan.servers(), &absent))
}

/// The recorded seed, or a new one if the servers have never heard from this source.
fn seed(
    connection: &Connection,
    job: &JobFile,
    channel: &JobChannel,
    input: usize,
    record: &ShareRecord,
) -> Result<Seed, Error> {
    if let Some(seed) = record.recall()? {
        return Ok(seed);
    }
    let needed = job.spec.servers_needed();
    let broadcast = Broadcast::of(channel, job.plan()).once(
        &channel.call(STATUS),
        (needed, connection.hooks.patiently()),
        &connection.hooks,
    )?;
    job.spec.require_servers(needed, &broadcast.absent())?;
    let supplied = broadcast.up().map(|(_, status)| &status.sources[input]);
    let witnesses = supplied.filter(|it| it.announcement.is_some() || it.elements > 0);
    // The few that hold another run will refuse this one, so there must be enough without them.
    if witnesses.count()
        <= job
            .doubted()
            .min(broadcast.up().count().saturating_sub(needed))
            .max(job.plan().byzantine())
    {
        return record.begin();
    }
    // Another run of this source may have begun in the meantime.
    let lost =
        ClusterError::NoRecord { name: connection.name().into(), record: record.path.clone() };
    record.recall()?.ok_or(lost.into())
}

/// What stands for the labels that this source shares with the one at `neighbour`; empty if none.
fn fingerprint(
    connection: &Connection,
    job: &JobFile,
    neighbour: Option<usize>,
    labels: &Option<Vec<String>>,
) -> Vec<u8> {
    let own = connection.credentials();
    let neighbour = neighbour.and_then(|input| own.cluster.member(job.sources().get(input)?));
    let (Some(neighbour), Some(labels)) = (neighbour, labels) else { return Vec::new() };
    let mut hasher = Hasher::new("crossalign labels 1");
    hasher.add(job.digest().0);
    labels.iter().for_each(|label| _ = hasher.add(label));
    own.identity.fingerprint_with(neighbour, &hasher.finish()).0.into()
}
