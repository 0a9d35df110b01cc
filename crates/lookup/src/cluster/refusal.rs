//! Why a server will not do something with a database.

use crossalign_cluster::CallError;
use crossalign_transport::Failure;

#[derive(Debug, thiserror::Error)]
pub(super) enum DatabaseRefusal {
    #[error(
        "this server's cluster file has other servers or links than the caller's; use the same on both"
    )]
    OtherCluster,
    #[error(
        "{name} belongs to {owner}, who alone may replace or delete it, or change its readers; ask them, or choose another name"
    )]
    NotOwner { name: String, owner: String },
    #[error(
        "{caller} is not a reader of {name}, which belongs to {owner}; ask {owner} to add you with `crossalign pir readers`"
    )]
    NotReader { caller: String, name: String, owner: String },
    #[error("this edition of {name} is not here, or has been replaced; try again")]
    NoSuchEdition { name: String },
    #[error("a later edition of {name} is here; store it again")]
    Outdated { name: String },
    #[error("its record of readers is damaged, until the owner runs `crossalign pir readers`")]
    DamagedAccess,
    #[error(
        "its count of the queries of {reader} is damaged, so their budget counts as spent, until the owner stores the database again"
    )]
    DamagedCount { reader: String },
    #[error("it cannot read its {what} ({cause}), until its operator mends that")]
    Unreadable { what: &'static str, cause: String },
    #[error(
        "it could not read a database when it started ({cause}), until its operator mends that and restarts it"
    )]
    UnreadEdition { cause: String },
    #[error("{name} was stored by a later crossalign; upgrade yours")]
    CallerTooOld { name: String },
    #[error("slot {slot} is used up; try again")]
    SlotUsed { slot: u64 },
    #[error("the noise for these slots is not here; try again")]
    NoNoise,
    #[error(
        "the budget of {budget} queries is spent; ask the owner to raise it with `crossalign pir readers`"
    )]
    Budget { budget: u64 },
    #[error("its share file cannot be used ({cause}), until the owner stores the database again")]
    Damaged { cause: String },
}

impl DatabaseRefusal {
    /// Whether a server would take the same queries with other noise.
    pub(super) fn is_about_noise(failure: &Failure, slot: u64) -> bool {
        [Self::SlotUsed { slot }, Self::NoNoise].iter().any(|it| *failure == Failure::refused(it))
    }
}

impl From<DatabaseRefusal> for CallError {
    fn from(refusal: DatabaseRefusal) -> Self {
        Self::other(refusal)
    }
}
