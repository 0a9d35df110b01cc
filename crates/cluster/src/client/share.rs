//! A source's part in a job between separate parties.

use crossalign_error::Error;
use crossalign_field::Seed;
use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::{Announcement, job_call::Kind};
use crossalign_numeric::{Array, Labels, check_padding};
use crossalign_plan::with_protocol;
use crossalign_protocol::drivers;
use crossalign_protocol::roles::SourceRole;
use crossalign_run::{Delivery, Residues};
use crossalign_transport::Id;

use super::job_status::STATUS;
use super::noise::{Binding, Survey, has_trace};
use super::record::ShareRecord;
use super::{BRIEFLY, Broadcast, Connection, labels, names, runs};
use crate::{ClusterError, JobFile};

/// How an input is shared. Start from the default and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ShareOptions {
    /// Which input it is, where A is 0. Only a member that brings several must say.
    pub input: Option<usize>,
    /// Fills it up to its declared rows with zeros, so that its own count stays secret. That is
    /// refused where such rows would change the result.
    pub pad: bool,
    /// It is the transpose of a table, so `pad` may fill up its columns instead.
    pub transposed: bool,
    /// Sends the labels of its columns, or of its rows if it is `transposed`, sealed to the masters.
    /// The result then carries them.
    pub names: bool,
}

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

/// An input and its labels in the declared shape, where it has a right to that.
fn fitted<'a>(
    array: &Array<'a>,
    labels: &Labels,
    (job, input): (&JobFile, usize),
    options: &ShareOptions,
) -> Result<(Array<'a>, Labels), Error> {
    count_labels(labels, array.shape())?;
    let (declared, shapes) = (&job.declared[input].shape[..], job.shapes());
    let entries = || labels.rows.clone().or(labels.columns.clone());
    let along = |vector: &Option<_>| Labels::new(vector.clone(), vector.clone());
    let fits = |found: usize, len: usize| found == len || (options.pad && found < len);
    let (array, mut labels) = match (declared, array.shape()) {
        // A text file gives a vector as one column or one row.
        (&[len], &[rows, 1]) if fits(rows, len) => (array.reshape(&[rows])?, along(&labels.rows)),
        (&[len], &[1, cols]) if fits(cols, len) => {
            (array.reshape(&[cols])?, along(&labels.columns))
        }
        (&[1, cols], &[len]) if len == cols => {
            (array.reshape(declared)?, Labels::new(None, entries()))
        }
        (&[rows, 1], &[len]) if fits(len, rows) => {
            (array.reshape(&[len, 1])?, Labels::new(entries(), None))
        }
        _ => (array.clone(), labels.clone()),
    };
    let (found, rows) = (array.shape(), declared.len().saturating_sub(2));
    let differing =
        Vec::from_iter((0..found.len()).filter(|&axis| declared.get(axis) != Some(&found[axis])));
    let may_pad = |axis| {
        found.len() == declared.len() && (axis == rows || (options.transposed && axis == rows + 1))
    };
    match differing[..] {
        [axis] if may_pad(axis) && fits(found[axis], declared[axis]) => {
            check_padding(&job.expression(), &shapes, input, (axis, found[axis]))?;
            let padded = array.padded(axis, declared[axis])?;
            let sides =
                [(axis == rows, &mut labels.rows), (axis + 1 == found.len(), &mut labels.columns)];
            for labels in sides
                .into_iter()
                .filter_map(|(is_padded, labels)| labels.as_mut().filter(|_| is_padded))
            {
                labels.resize(declared[axis], String::new());
            }
            Ok((padded, labels))
        }
        _ => Ok((array, labels)),
    }
}

/// The names of the table's columns, among the `labels` that it has in its declared shape.
fn column_names(
    array: &Array,
    given: &Labels,
    labels: &Labels,
    is_vector: bool,
    transposed: bool,
) -> Result<Labels, ClusterError> {
    let (names, axis) = if transposed { (&given.rows, 0) } else { (&given.columns, 1) };
    // A vector has one list of labels, which may be ids.
    if names.is_none() || array.shape().len() < 2 {
        return Err(ClusterError::NoNames);
    }
    Ok(match (is_vector, transposed) {
        (true, _) if array.shape()[axis] == 1 => Labels::default(),
        (_, true) => Labels::new(labels.rows.clone(), None),
        (_, false) => Labels::new(None, labels.columns.clone()),
    })
}

pub(super) fn send(
    connection: &Connection,
    job: &JobFile,
    array: &Array,
    labels: &Labels,
    options: &ShareOptions,
) -> Result<Delivery, Error> {
    let (input, channel, plan) =
        (job.input_of(connection.name(), options.input)?, connection.open(job)?, job.plan());
    let (given, (array, labels)) = ((array, labels), fitted(array, labels, (job, input), options)?);
    let names = options
        .names
        .then(|| {
            names::encode(&column_names(
                given.0,
                given.1,
                &labels,
                array.shape().len() == 1,
                options.transposed,
            )?)
        })
        .transpose()?;
    let operand = job.agreement.operand(input, array)?;
    let (announcement, older) =
        labels::announcement(connection, job, input, (&labels, options.transposed));
    let record = ShareRecord::new(connection, job, &operand, (&announcement, older))?;
    let ((seed, binding), run) = match job.repeat().filter(|&(repeating, _)| repeating == input) {
        Some((_, most)) => record
            .bind(runs::begun(connection, job, &channel)?, most)
            .map(|(seed, run)| ((seed, Binding::default()), Some(run)))?,
        None => (seed(connection, job, &channel, input, &record)?, None),
    };
    names.iter().try_for_each(|text| record.bind_names(run, text))?;
    let channel = run.map_or(channel.clone(), |run| channel.for_run(run));
    let bound =
        binding.runs.iter().map(|run| run.map(|it| it.0.to_vec()).unwrap_or_default().into());
    let (own_run, bound_runs) = (seed.fingerprint().to_vec().into(), bound.collect());
    let announcement = Announcement { run: own_run, bound_runs, ..announcement };
    let announce = |finished, grace| {
        let call = Kind::Announce(Announcement { finished, ..announcement.clone() });
        Broadcast::of(&channel, plan).without(&binding.barred).once(
            &channel.call(call),
            (job.spec.servers_needed(), grace),
            &connection.hooks,
        )
    };
    let before = announce(false, connection.hooks.patiently())?;
    names.iter().try_for_each(|text| names::send(connection, job, &channel, (input, run), text))?;
    let holding = before.up().filter(|(_, status)| status.sources[input].complete);
    let holders: Vec<usize> = holding.map(|(server, _)| server).collect();
    let mut absent = [before.absent(), binding.unbound(&before, input)].concat();
    if job.spec.require_servers(job.spec.servers_needed(), &absent).is_ok() {
        record.note_dealing(&binding.runs)?;
    }
    let shared = job.spec.lane_groups().try_for_each(|lanes| {
        let watcher = connection.hooks.watch_lanes(&lanes, &job.spec);
        let residues = Residues { operand: &operand, lanes: job.spec.lanes_of(input, &lanes) };
        with_protocol!(job.protocol(&connection.cluster, channel.job(), lanes)?, |protocol| {
            let source = SourceRole::new(&protocol, input, &residues, &seed);
            drivers::share(&source, &channel, &holders, &mut absent, &watcher)
        })
    });
    // After a failure too, or the master would wait for shares that are not coming.
    let finished = announce(true, BRIEFLY);
    shared.and(finished).map_err(|error| Residues::explain(&operand, error))?;
    let mut delivery = Delivery::new(plan.servers(), &absent);
    delivery.run = run;
    Ok(delivery)
}

/// The recorded seed, or a new one if the servers have never heard from this source. One whose noise
/// they have lost is replaced.
fn seed(
    connection: &Connection,
    job: &JobFile,
    channel: &JobChannel,
    input: usize,
    record: &ShareRecord,
) -> Result<(Seed, Binding), Error> {
    let recalled = record.recall()?;
    if let Some(seed) = recalled.as_ref().filter(|_| !record.deals) {
        return Ok((seed.clone(), Binding::default()));
    }
    // Before the servers are asked, so that they know of any noise that this counts as dealt.
    let dealt = recalled.as_ref().map(|_| record.dealt()).transpose()?.flatten();
    let needed = job.spec.servers_needed();
    let statuses = &Broadcast::of(channel, job.plan()).once(
        &channel.call(STATUS),
        (needed, connection.hooks.patiently()),
        &connection.hooks,
    )?;
    job.spec.require_servers(needed, &statuses.absent())?;
    let witnesses = statuses.up().filter(|(_, status)| has_trace(&status.sources[input]));
    // The few that hold another run will refuse this one, so there must be enough without them.
    let tolerated = job.doubted().min(statuses.up().count().saturating_sub(needed));
    let may_begin = witnesses.count() <= tolerated.max(job.plan().byzantine());
    let (survey, name) = (Survey { job, statuses, input }, connection.name().into());
    let first = || if record.deals { survey.first() } else { Binding::default() };
    match (recalled, dealt) {
        (None, _) if may_begin => Ok((record.begin()?, first())),
        (None, _) => {
            // Another run of this source may have begun in the meantime.
            record.recall()?.ok_or(ClusterError::NoRecord { name, record: record.path.clone() })?;
            seed(connection, job, channel, input, record)
        }
        (Some(seed), None) => Ok((seed, first())),
        (Some(seed), Some(covered)) => match survey.replacing().filter(|_| may_begin) {
            Some(binding) => Ok((record.begin_again()?, binding)),
            None => {
                let binding = survey.again(Id(seed.fingerprint()), &covered);
                Ok((seed, binding.ok_or(ClusterError::NoiseUnaccounted { name })?))
            }
        },
    }
}
