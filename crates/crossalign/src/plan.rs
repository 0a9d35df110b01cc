//! A job with nothing left open.

use std::fmt;

use crossalign_field::Lane;
use crossalign_protocol::ProtocolError;
use crossalign_transport::Id;
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::work::Work;
use crate::{Audit, Dealers, Error, Scheme};

/// A scheme and all its parameters, chosen for some shapes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Plan {
    pub(crate) scheme: Scheme,
    pub(crate) servers: usize,
    pub(crate) colluding: usize,
    pub(crate) byzantine: usize,
    pub(crate) levels: usize,
    pub(crate) partition: [usize; 3],
    pub(crate) groups: usize,
    pub(crate) group_size: usize,
    pub(crate) dealers: Dealers,
    pub(crate) work: Work,
}

impl Plan {
    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// The number of servers (S).
    pub fn servers(&self) -> usize {
        self.servers
    }

    /// How many servers may pool what they see (X).
    pub fn colluding(&self) -> usize {
        self.colluding
    }

    /// The number of servers whose work the result takes (R).
    pub fn threshold(&self) -> usize {
        if self.scheme.aligns_noise() { self.fewest_servers() } else { self.servers }
    }

    /// How many wrong answers are corrected.
    pub fn byzantine(&self) -> usize {
        self.byzantine
    }

    /// How many servers may fail, beside those that answer wrongly.
    pub fn stragglers(&self) -> usize {
        self.servers - self.threshold() - 2 * self.byzantine
    }

    /// The (m, p, n) that cut A into m×p blocks and B into p×n.
    pub fn partition(&self) -> [usize; 3] {
        self.partition
    }

    /// Whether it has servers to spare, and does not always wait for them as `--byzantine` does.
    #[cfg(feature = "grpc")]
    pub(crate) fn has_unplanned_spares(&self) -> bool {
        self.byzantine == 0 && self.stragglers() > 0
    }

    /// The levels of Strassen's algorithm; 0 in the other schemes.
    pub fn levels(&self) -> usize {
        self.levels
    }

    /// The groups in a round (ℓ).
    pub fn groups(&self) -> usize {
        self.groups
    }

    /// The products in a group (K_c).
    pub fn group_size(&self) -> usize {
        self.group_size
    }

    /// Who deals the noise.
    pub fn dealers(&self) -> Dealers {
        self.dealers
    }

    /// The rounds that the batch takes.
    pub fn rounds(&self) -> usize {
        self.work.batch.div_ceil(self.groups * self.group_size).max(1)
    }

    /// Who could learn what, in a sentence or two.
    pub fn secrecy(&self) -> String {
        let (servers, learn) = match self.colluding {
            0 => {
                return "none: with --colluding 0 the servers and the master can see the inputs"
                    .into();
            }
            1 => ("any 1 server".into(), "learns"),
            x => (format!("any {x} servers"), "together learn"),
        };
        let master = match self.dealers {
            Dealers::OneServer => "provided that it acts alone".into(),
            _ => format!("even with {servers}"),
        };
        let more = self.colluding + 1;
        let caveat = match self.dealers {
            _ if !self.scheme.aligns_noise() => {
                "; the messages between the servers together reveal the result"
            }
            Dealers::Servers | Dealers::OneServer if self.byzantine > 0 => {
                "; the dealers are trusted, since wrong noise cannot be caught"
            }
            _ => "",
        };
        format!(
            "{servers} {learn} nothing but the shapes ({more} together could learn the inputs); \
             the master learns only the result, {master}{caveat}"
        )
    }

    /// Decides who can learn what, by exact rank computations on the code's own matrices.
    pub fn audit(&self) -> Result<Audit, Error> {
        let protocol = self.protocol::<Lane<0>>(Id::default(), 0)?;
        Ok(crossalign_audit::audit(&protocol).map_err(ProtocolError::from)?)
    }
}

/// The scheme, and the flags that would choose these parameters.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [m, p, n] = self.partition;
        write!(f, "{}", self.scheme)?;
        if self.scheme.takes_partition() {
            write!(f, " --partition {m},{p},{n}")?;
        }
        let counts = [
            ("--levels", self.levels, 0),
            ("--groups", self.groups, 1),
            ("--group-size", self.group_size, 1),
        ];
        let mut telling = counts.into_iter().filter(|(_, count, plain)| count > plain);
        telling.try_for_each(|(flag, count, _)| write!(f, " {flag} {count}"))
    }
}

/// A row of `crossalign plan --json`.
impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        macro_rules! fields {
            ($($name:ident),*) => {{
                let mut row = serializer.serialize_struct("Plan", [$(stringify!($name)),*].len())?;
                $(row.serialize_field(stringify!($name), &self.$name())?;)*
                row.end()
            }};
        }
        fields!(
            scheme, servers, threshold, colluding, stragglers, byzantine, partition, levels,
            groups, group_size, rounds, dealers, cost
        )
    }
}
