//! The names of a source's columns, sealed to each master, and the result's labels that follow from them.

use crossalign_error::Error;
use crossalign_grpc::wire::{JobStatus, Names, job_call::Kind, reply};
use crossalign_grpc::{Hasher, JobChannel};
use crossalign_numeric::Labels;
use crossalign_run::{Product, Warning};

use super::{BRIEFLY, Broadcast, Connection};
use crate::{ClusterError, JobFile};

const PURPOSE: &[u8] = b"crossalign names 2";
/// They must fit in one call.
const MOST_BYTES: usize = 3_900_000;

/// Binds names to one input, and to the run that it is new in.
fn context(job: &JobFile, input: usize, run: Option<u64>) -> [u8; 32] {
    let run = run.map(u64::to_le_bytes);
    Hasher::new("crossalign names 2")
        .add(job.digest().0)
        .add((input as u64).to_le_bytes())
        .add(run.unwrap_or([0xff; 8]))
        .finish()
        .0
}

/// The text that is sealed. Its length is a power of two, which says little of the names.
pub(super) fn encode(names: &Labels) -> Result<Vec<u8>, ClusterError> {
    let mut text =
        serde_json::to_vec(&(&names.rows, &names.columns)).expect("names are plain text");
    if text.len() > MOST_BYTES {
        return Err(ClusterError::NamesTooLong { bytes: text.len(), most: MOST_BYTES });
    }
    text.resize(text.len().next_power_of_two().clamp(1024, MOST_BYTES), b' ');
    Ok(text)
}

pub(super) fn send(
    connection: &Connection,
    job: &JobFile,
    channel: &JobChannel,
    (input, run): (usize, Option<u64>),
    text: &Vec<u8>,
) -> Result<(), Error> {
    let (own, hooks, needed) =
        (connection.credentials(), &connection.hooks, job.spec.servers_needed());
    for master in job.parties.masters() {
        let sealed = own
            .cluster
            .member(master)
            .and_then(|to| own.identity.seal(to, PURPOSE, &context(job, input, run), text));
        let sealed =
            Some(sealed.ok_or_else(|| ClusterError::NoSealingKey { name: master.clone() })?);
        let call = channel.call(Kind::Names(Names {
            source: input as u32,
            master: master.clone(),
            sealed,
        }));
        let absent = Broadcast::new(channel.peers(), job.plan().servers(), Some)
            .once(&call, (needed, BRIEFLY), hooks)?
            .absent();
        job.spec.require_servers(needed, &super::broadcast::naming_old_servers(absent, "kind"))?;
    }
    Ok(())
}

/// `None` if no server gives names that the source has sealed.
fn fetch(
    connection: &Connection,
    job: &JobFile,
    input: usize,
    run: Option<u64>,
) -> Result<Option<Labels>, Error> {
    let (channel, run) =
        (connection.open(job)?, run.filter(|_| job.repeat().is_some_and(|it| it.0 == input)));
    let channel = run.map_or(channel.clone(), |run| channel.for_run(run));
    let (own, context) = (connection.credentials().clone(), context(job, input, run));
    let source = job.sources()[input].clone();
    let open = move |reply| {
        let reply::Kind::Sealed(sealed) = reply else { return None };
        let text: Vec<u8> =
            own.identity.open(own.cluster.member(&source)?, PURPOSE, &context, &sealed)?;
        serde_json::from_slice(&text).ok().map(|(rows, columns)| Labels::new(rows, columns))
    };
    let call = channel.call(Kind::Names(Names {
        source: input as u32,
        master: connection.name().into(),
        sealed: None,
    }));
    let replies = Broadcast::new(channel.peers(), job.plan().servers(), open).once(
        &call,
        (1, Default::default()),
        &connection.hooks,
    )?;
    Ok(replies.up().next().map(|(_, names)| names.clone()))
}

/// Each input's names, of those that the servers say they hold, and whether any could not be had.
pub(super) fn fetch_all(
    connection: &Connection,
    job: &JobFile,
    statuses: &Broadcast<JobStatus>,
    run: Option<u64>,
) -> Result<(Vec<Labels>, bool), Error> {
    let (mut all, mut are_lost) = (vec![Labels::default(); job.sources().len()], false);
    for input in (0..all.len())
        .filter(|&input| statuses.up().any(|(_, status)| status.sources[input].has_names))
    {
        match fetch(connection, job, input, run)? {
            Some(names) => all[input] = names,
            None => are_lost = true,
        }
    }
    Ok((all, are_lost))
}

/// The product with the names of the columns that it comes from. Those of some pairs of inputs are
/// known to be `differing`.
pub(super) fn attach(
    job: &JobFile,
    (all, are_lost): (Vec<Labels>, bool),
    differing: &[[usize; 2]],
    mut product: Product,
) -> Product {
    if are_lost {
        product = product.with_warning(Warning::NamesLost);
    }
    if product.array().shape().len() > 2 || all.iter().all(|names| *names == Labels::default()) {
        return product;
    }
    // Where both sources sent their names, those say it for each column.
    let is_unknown = |pair: &&[usize; 2]| pair.iter().any(|&input| all[input] == Labels::default());
    let (flow, unknown) =
        (job.label_flow(), Vec::from_iter(differing.iter().filter(is_unknown).copied()));
    let [rows, columns] = [0, 1].map(|axis| flow.of_result(axis, &all, |_| true, &unknown));
    product.with_labels(Labels::new(rows, columns))
}
