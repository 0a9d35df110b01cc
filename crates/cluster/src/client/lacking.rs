//! Why servers lack a source's shares, as they tell it.

use crossalign_grpc::printable;
use crossalign_grpc::wire::{JobStatus, SourceStatus};
use crossalign_protocol::{Absence, ProtocolError};
use crossalign_transport::Failure;

use super::Broadcast;
use crate::{ClusterError, JobFile};

fn has_fault(source: &SourceStatus) -> bool {
    source.damaged || !source.read_error.is_empty()
}

/// What has become of the shares of `name`, and the way out. Older servers do not tell damage from loss.
fn describe(source: &SourceStatus, name: &str) -> String {
    match source.read_error.as_str() {
        "" if source.damaged => {
            format!("its shares from {name} are damaged, until {name} shares again")
        }
        "" => format!("its shares from {name} are missing, until {name} shares again"),
        cause => format!(
            "it cannot read its shares from {name} ({}), until its operator mends that",
            printable(cause)
        ),
    }
}

/// The servers that were told of a source's end, and lack its shares.
pub(super) fn after_sharing(job: &JobFile, status: &Broadcast<JobStatus>) -> Vec<Absence> {
    let lacking = |(server, status): (usize, &JobStatus)| {
        let (source, name) = status.sources.iter().zip(job.sources()).find(|(it, _)| {
            !it.complete && it.announcement.as_ref().is_some_and(|it| it.finished)
        })?;
        Some(Absence { server, failure: Failure::refused(describe(source, name)) })
    };
    status.up().filter_map(lacking).collect()
}

/// Puts a failure for want of shares, or of a source's noise, in terms of that source's name and the causes.
pub(super) fn explain(
    error: &ProtocolError,
    job: &JobFile,
    run: Option<u64>,
    status: &Broadcast<JobStatus>,
) -> Option<ClusterError> {
    let is_faulty = |&input: &usize| status.up().any(|(_, it)| has_fault(&it.sources[input]));
    let (needed, input, lacking) = match error {
        ProtocolError::SharesMissing { needed, input, lacking } => (*needed, *input, &lacking[..]),
        ProtocolError::NoNoise { needed, causes } if causes.is_empty() => {
            (*needed, (0..job.sources().len()).find(is_faulty)?, &[][..])
        }
        _ => return None,
    };
    let name = job.sources()[input].clone();
    if let Some((run, (repeating, _))) = run.zip(job.repeat())
        && repeating == input
        && !is_faulty(&input)
    {
        return Some(ClusterError::RunIncomplete { run, name });
    }
    let cause = |server| {
        let told = status.up().find(|it| it.0 == server).map(|it| it.1.sources[input].clone());
        let source = told.unwrap_or_default();
        (lacking.contains(&server) || has_fault(&source))
            .then(|| Absence { server, failure: Failure::unreachable(describe(&source, &name)) })
    };
    let absent = (0..job.plan().servers()).filter_map(cause).collect();
    Some(ClusterError::SharesLacking { needed, name, absent })
}
