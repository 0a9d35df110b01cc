//! The fingerprints by which a master learns whether two sources' labels agree, and nothing else.

use std::collections::HashSet;

use crossalign_grpc::Hasher;
use crossalign_grpc::wire::Announcement;
use crossalign_numeric::{Form, LabelAxis, Labels, Meeting, Selection};
use crossalign_run::Warning;

use super::Connection;
use crate::error::Mismatch;
use crate::{ClusterError, JobFile};

/// The most places in an expression at which labels are compared.
pub(crate) const MOST_MEETINGS: usize = 256;

/// What each of two sources sends a fingerprint of.
#[derive(Clone, Copy)]
enum Check {
    /// Labels that must be the same, unless a later check finds them to be other columns' names.
    InOrder([Selection; 2]),
    /// The names of columns in any order, for the check in this place.
    AsSet([Selection; 2], usize),
    /// The names of columns that must be the same only if a later check finds the same among all.
    Counterparts([Selection; 2]),
}

impl Check {
    fn sides(self) -> [Selection; 2] {
        let (Self::InOrder(sides) | Self::AsSet(sides, _) | Self::Counterparts(sides)) = self;
        sides
    }
}

/// The checks of a program, and how many of them version 2 has. The others follow those, so that its
/// sources and masters still work with ours.
fn checks(job: &JobFile) -> (Vec<Check>, usize) {
    let Form::Program(..) = job.agreement.form() else { return (Vec::new(), 0) };
    let flow = job.label_flow();
    let between = flow.meetings().iter().filter(|it| it.sides[0].input != it.sides[1].input);
    let (single, longer): (Vec<Meeting>, Vec<_>) = between.partition(|it| it.is_single);
    let mut checks =
        Vec::from_iter(longer.iter().chain(&single).map(|it| Check::InOrder(it.sides)));
    let lenient = longer.iter().zip(0..).filter(|(it, _)| it.may_differ);
    checks.extend(lenient.map(|(meeting, place)| Check::AsSet(meeting.sides, place)));
    for &sides in flow.counterparts() {
        checks.extend([
            Check::Counterparts(sides),
            Check::AsSet(sides.map(Selection::whole_axis), checks.len()),
        ]);
    }
    (checks, longer.len())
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

/// The announcement of an input with these labels, but for its run, and how many of its fingerprints
/// version 2 has.
pub(super) fn announcement(
    connection: &Connection,
    job: &JobFile,
    input: usize,
    (labels, transposed): (&Labels, bool),
) -> (Announcement, usize) {
    let mut announcement = Announcement { source: input as u32, ..Announcement::default() };
    if let Form::Chain(_) = job.agreement.form() {
        announcement.row_labels =
            fingerprint(connection, job, input.checked_sub(1), labels.rows.as_deref()).into();
        announcement.column_labels =
            fingerprint(connection, job, Some(input + 1), labels.columns.as_deref()).into();
    }
    let ((checks, of_version_2), mut older) = (checks(job), 0);
    let names = if transposed { LabelAxis::Rows } else { LabelAxis::Columns };
    for (place, check) in checks.into_iter().enumerate().take(MOST_MEETINGS) {
        let [a, b] = check.sides();
        let Some((own, other)) = [(a, b), (b, a)].into_iter().find(|(own, _)| own.input == input)
        else {
            continue;
        };
        let mut labels = own.of(labels);
        labels.take_if(|_| own.axis != names && !matches!(check, Check::InOrder(_)));
        if let Check::AsSet(..) = check {
            labels.iter_mut().for_each(|labels| labels.sort_unstable());
        }
        older += usize::from(place < of_version_2);
        // With the place among them, nothing shows that labels are the same in two places.
        let place = place.to_string();
        let labels = labels.map(|labels| [vec![place.as_str()], labels].concat());
        announcement
            .labels
            .push(fingerprint(connection, job, Some(other.input), labels.as_deref()).into());
    }
    (announcement, older)
}

/// What the fingerprints show.
#[derive(Default)]
pub(super) struct Comparison {
    /// Labels that are not the same, and whether they are just the names of other columns.
    differences: Vec<([Selection; 2], bool)>,
    /// Some labels were not compared.
    is_partial: bool,
}

impl Comparison {
    pub(super) fn new(job: &JobFile, announcements: &[Announcement]) -> Self {
        let (checks, mut found) = (checks(job).0, Self::default());
        let has_labels = announcements.iter().flat_map(|it| &it.labels).any(|it| !it.is_empty());
        found.is_partial = has_labels && checks.len() > MOST_MEETINGS;
        // `None` unless both have labels.
        let are_same = |[a, b]: [&[u8]; 2]| (!a.is_empty() && !b.is_empty()).then_some(a == b);
        let mut compared = Vec::new();
        if let Form::Chain(_) = job.agreement.form() {
            for (left, pair) in announcements.windows(2).enumerate() {
                let side = |input: usize, axis| {
                    let shape = &job.declared[input].shape;
                    let from_end = if axis == LabelAxis::Rows { 2 } else { 1 };
                    Selection::all(input, axis, shape[shape.len().saturating_sub(from_end)])
                };
                let sides = [side(left, LabelAxis::Columns), side(left + 1, LabelAxis::Rows)];
                compared.push((sides, [&pair[0].column_labels[..], &pair[1].row_labels], false));
            }
        }
        let mut unread = Vec::from_iter(announcements.iter().map(|it| it.labels.iter()));
        let (checks, mut sent) = (&checks[..checks.len().min(MOST_MEETINGS)], Vec::new());
        for check in checks {
            sent.push(check.sides().map(|it| unread[it.input].next().map_or(&[][..], |it| it)));
        }
        for (place, check) in checks.iter().enumerate() {
            let set =
                checks.iter().position(|it| matches!(it, Check::AsSet(_, of) if *of == place));
            let same_set = set.and_then(|set| are_same(sent[set]));
            match *check {
                Check::InOrder(sides) => {
                    compared.push((sides, sent[place], same_set == Some(false)))
                }
                Check::Counterparts(sides) if same_set == Some(true) => {
                    compared.push((sides, sent[place], false))
                }
                _ => {}
            }
        }
        for (sides, sent, are_other_names) in compared.into_iter().filter(|it| it.1[0] != it.1[1]) {
            match are_same(sent) {
                Some(_) => found.differences.push((sides, are_other_names)),
                None => found.is_partial = true,
            }
        }
        found
    }

    /// The pairs of inputs whose labels differ somewhere.
    pub(super) fn differing(&self) -> Vec<[usize; 2]> {
        self.differences.iter().map(|(sides, _)| sides.map(|it| it.input)).collect()
    }

    /// Refuses labels that do not line up, unless told to `ignore` them. Each input has the `names`
    /// that its source has sent.
    pub(super) fn check(
        &self,
        job: &JobFile,
        names: &[Labels],
        ignore: bool,
    ) -> Result<Option<Warning>, ClusterError> {
        let mut is_unchecked = self.is_partial;
        for &(sides, are_other_names) in &self.differences {
            let known = sides.map(|it| it.of(&names[it.input]));
            let pairs = || known[0].iter().flatten().zip(known[1].iter().flatten());
            let [ours, theirs] =
                known.each_ref().map(|it| HashSet::<_>::from_iter(it.iter().flatten()));
            let moved = pairs().find(|(a, b)| a != b && (theirs.contains(a) || ours.contains(b)));
            let has_one_header = names[sides[0].input] == names[sides[1].input];
            if are_other_names && (moved.is_none() || has_one_header) {
                continue;
            }
            is_unchecked = true;
            if !ignore {
                let first = moved.or_else(|| pairs().find(|(a, b)| a != b));
                let axes = sides.map(|it| it.axis);
                let mismatch = match first {
                    Some((a, b)) => Mismatch::Names([a, b].map(|name| name.to_string())),
                    None if axes == [LabelAxis::Columns; 2] => Mismatch::Columns,
                    None if axes.contains(&LabelAxis::Columns) => Mismatch::SharedDimension,
                    None => Mismatch::Rows,
                };
                let sources = sides.map(|it| job.sources()[it.input].clone());
                return Err(ClusterError::LabelMismatch { sources, mismatch });
            }
        }
        Ok(is_unchecked.then_some(Warning::LabelsUnchecked))
    }
}
