//! The fingerprints by which a master learns whether two sources' labels agree, and nothing else.

use crossalign_grpc::Hasher;
use crossalign_grpc::wire::Announcement;
use crossalign_numeric::{Form, LabelFlow, Labels, Selection};
use crossalign_run::Warning;

use super::Connection;
use crate::{ClusterError, JobFile};

/// The most places in an expression at which labels are compared.
pub(crate) const MOST_MEETINGS: usize = 256;

/// Where the labels of two inputs of a program meet.
fn meetings(job: &JobFile) -> Vec<[Selection; 2]> {
    let Form::Program(expression, _) = job.agreement.form() else { return Vec::new() };
    let shapes = Vec::from_iter(job.declared.iter().map(|input| &input.shape[..]));
    let flow = LabelFlow::new(expression, &shapes).unwrap_or_default();
    flow.meetings()
        .iter()
        .copied()
        .filter(|[a, b]| a.input != b.input)
        .take(MOST_MEETINGS)
        .collect()
}

/// What stands for the labels that this source shares with that of `other`; empty if none.
fn fingerprint(
    connection: &Connection,
    job: &JobFile,
    other: Option<usize>,
    labels: Option<&[impl AsRef<str>]>,
) -> Vec<u8> {
    let own = connection.credentials();
    let other = other.and_then(|input| own.cluster.member(job.sources().get(input)?));
    let (Some(other), Some(labels)) = (other, labels) else { return Vec::new() };
    let mut hasher = Hasher::new("crossalign labels 1");
    hasher.add(job.digest().0);
    labels.iter().for_each(|label| _ = hasher.add(label.as_ref()));
    own.identity.fingerprint_with(other, &hasher.finish()).0.into()
}

/// The announcement of an input with these labels, but for its run.
pub(super) fn announcement(
    connection: &Connection,
    job: &JobFile,
    input: usize,
    labels: &Labels,
) -> Announcement {
    let mut announcement = Announcement { source: input as u32, ..Announcement::default() };
    if let Form::Chain(_) = job.agreement.form() {
        announcement.row_labels =
            fingerprint(connection, job, input.checked_sub(1), labels.rows.as_deref()).into();
        announcement.column_labels =
            fingerprint(connection, job, Some(input + 1), labels.columns.as_deref()).into();
    }
    for (place, [a, b]) in meetings(job).into_iter().enumerate() {
        let Some((own, other)) = [(a, b), (b, a)].into_iter().find(|(own, _)| own.input == input)
        else {
            continue;
        };
        // With the place among them, nothing shows that labels are the same in two places.
        let place = place.to_string();
        let labels = own.of(labels).map(|labels| [vec![place.as_str()], labels].concat());
        announcement
            .labels
            .push(fingerprint(connection, job, Some(other.input), labels.as_deref()).into());
    }
    announcement
}

/// Compares the fingerprints of the labels that meet.
pub(super) fn compare(
    job: &JobFile,
    announcements: &[Announcement],
    ignore: bool,
) -> Result<Option<Warning>, ClusterError> {
    let neighbours = (1..announcements.len()).map(|right| {
        [
            (right - 1, &announcements[right - 1].column_labels[..]),
            (right, &announcements[right].row_labels[..]),
        ]
    });
    let mut unread = Vec::from_iter(announcements.iter().map(|it| it.labels.iter()));
    let mut side = |it: Selection| (it.input, unread[it.input].next().map_or(&[][..], |it| it));
    let mut warning = None;
    for [(a, left), (b, right)] in
        neighbours.chain(meetings(job).into_iter().map(|pair| pair.map(&mut side)))
    {
        if left != right {
            if !(ignore || left.is_empty() || right.is_empty()) {
                return Err(ClusterError::LabelMismatch {
                    sources: [a, b].map(|input| job.sources()[input].clone()),
                });
            }
            warning = Some(Warning::LabelsUnchecked);
        }
    }
    Ok(warning)
}
