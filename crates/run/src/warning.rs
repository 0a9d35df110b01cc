//! What a user should be told beside a result.

use std::fmt;

/// Something about a result that its user should know.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// The job ran with no colluding servers allowed for, and so without masks.
    NoSecrecy,
    /// The error bound is more than a tenth of the result's largest entry.
    #[doc(alias = "imprecise", alias = "inaccurate")]
    Swamped,
    /// The sources' labels were not compared, though at least one source had some.
    LabelsUnchecked,
    /// A database was stored with no colluding servers allowed for, so each holds it in the clear.
    Replicated,
    /// Padding every record to the longest makes a database over four times as large.
    Padded,
    /// A database's numbers were left out, so its records can be fetched and not summed.
    NoSums,
    /// One server deals all of a job's noise, and the master is a server, so it may be that one.
    MasterMayDeal,
    /// A server that the job needed runs the first release, so the job ran in that release's slower way.
    OldServers,
    /// A master runs one of the servers of a program with several steps.
    MasterInSteps,
    /// A source sent the names of its columns, and no server could give them.
    NamesLost,
    /// Under a tenth of the shorter list of ids matched.
    FewMatches,
    /// One sum can show several rows exactly, so a budget of queries protects less than it seems to.
    SumShowsRows,
    /// A database was stored again without the list of readers or the budget that it had.
    LimitsLifted,
    /// The master's whole numbers have more digits than the result, and may tell the terms of a sum apart.
    SeparatesInputs,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoSecrecy => "--colluding 0 hides nothing from the servers or the master",
            Self::Swamped => {
                "the error bound swamps the result; terms may cancel, or else try tighter bounds, \
                 data of more even size, or for float32 --precision double"
            }
            Self::MasterMayDeal => {
                "the master is one of the servers, and under --dealers one-server it may deal all \
                 the noise and learn more than the result; leave that flag out"
            }
            Self::MasterInSteps => {
                "a master runs one of the servers, and by changing a value in a step it could read \
                 inputs off the result; share only if you trust it to follow the protocol"
            }
            Self::SeparatesInputs => {
                "the master can separate the terms of this job's sums, and may recover the inputs and \
                 not only the result, because its constants are rounded or its weights are very unequal; \
                 before you share, ask for a new job, made with release 0.2 or later and without \
                 --byzantine, --lanes wide or --dealers one-server"
            }
            Self::NamesLost => "the names of a source's columns could not be fetched; have it share them again",
            Self::FewMatches => {
                "few or no ids matched. They are compared as text, so check that both sides use the same \
                 column, the same upper and lower case, and the same leading zeros"
            }
            Self::SumShowsRows => {
                "one sum can show several rows exactly, since weights may be far larger than the entries; \
                 lower --weight-bound, or pass --no-sums"
            }
            Self::OldServers => {
                "a server has not been upgraded, so this ran with --lanes wide and --no-seeds, which is slower"
            }
            Self::Replicated => "--colluding 0 gives every server the records in the clear",
            Self::NoSums => {
                "the rows cannot be summed, since an entry is not finite, or is too large for this \
                 --weight-bound"
            }
            Self::Padded => {
                "every record is padded to the longest, which makes the database over four times \
                 as large; split the longest records, or store them apart"
            }
            Self::LimitsLifted => {
                "this replaces a database that had a list of readers or a budget, which no longer holds; \
                 set them again with `crossalign pir readers`"
            }
            Self::LabelsUnchecked => {
                "the labels of the shared dimension were not compared, so nothing shows that the \
                 inputs had it in the same order"
            }
        })
    }
}
