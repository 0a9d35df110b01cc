//! How many runs a repeated job has had.

use crossalign_error::Error;
use crossalign_grpc::JobChannel;

use super::job_status::STATUS;
use super::{BRIEFLY, Broadcast, Connection};
use crate::JobFile;

/// The runs that have begun, by the word of more servers than may lie.
pub(super) fn begun(
    connection: &Connection,
    job: &JobFile,
    channel: &JobChannel,
) -> Result<u64, Error> {
    let (needed, plan) = (job.spec.servers_needed(), job.plan());
    // Where two sets of servers could each have answered, only the slower may know of the last run.
    let grace =
        if plan.servers() >= 2 * plan.threshold() { connection.hooks.patiently() } else { BRIEFLY };
    let statuses = Broadcast::of(channel, plan).once(
        &channel.call(STATUS),
        (needed, grace),
        &connection.hooks,
    )?;
    job.spec.require_servers(needed, &statuses.absent())?;
    let mut counts = Vec::from_iter(statuses.up().map(|(_, status)| status.runs));
    counts.sort_unstable();
    let most = job.repeat().map_or(0, |(_, runs)| runs);
    Ok(counts.into_iter().nth_back(plan.byzantine()).unwrap_or(0).min(most))
}
