//! Why two members' ids were not matched.

use std::time::Duration;

use crossalign_error::{Cause, ErrorKind};

#[derive(Debug, thiserror::Error)]
pub(super) enum MatchError {
    #[error("{name} cannot match ids with itself; name the other member")]
    Itself { name: String },
    #[error("the ids at places {} and {}, counted from 0, are the same; keep one row for each id", places[0], places[1])]
    Repeated { places: [usize; 2] },
    #[error(
        "{name} has {count} ids, and --max-ids is {most}, so no id was sent; raise it if you expected so many"
    )]
    TooMany { name: String, count: u64, most: u64 },
    #[error(
        "{name} allows at most {most} ids, and there are {count} here, so none was sent; send fewer, or ask for a higher --max-ids"
    )]
    NotAllowed { name: String, count: u64, most: u64 },
    #[error(
        "no server can carry the messages ({causes}); bring one back, and run this again on both sides"
    )]
    NoServer { causes: String },
    #[error("{name} did not begin within {}; run `crossalign match` there too, or allow a longer --timeout", humantime::format_duration(*timeout))]
    Absent { name: String, timeout: Duration },
    #[error("{name} has sent nothing for {}; run this again on both sides, with a longer --timeout if the link is slow", humantime::format_duration(*timeout))]
    Silent { name: String, timeout: Duration },
    #[error(
        "the messages of {name} cannot be opened; compare both members' entries in the two cluster files"
    )]
    Unopened { name: String },
    #[error("{name} has started again; run this again too")]
    Restarted { name: String },
    #[error(
        "{name} sent a message that breaks the protocol; check that both sides run a recent crossalign"
    )]
    Unsound { name: String },
}

impl Cause for MatchError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Itself { .. } | Self::TooMany { .. } => ErrorKind::Options,
            Self::Repeated { .. } | Self::NotAllowed { .. } | Self::Unopened { .. } => {
                ErrorKind::Input
            }
            Self::Unsound { .. } => ErrorKind::Corrupt,
            _ => ErrorKind::Unavailable,
        }
    }
}
