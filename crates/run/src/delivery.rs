//! Which servers were reached.

use crossalign_protocol::Absence;
use crossalign_transport::Failure;

/// How far something that was meant for every server got.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Delivery {
    /// The servers that have it, counted from 1.
    pub servers: Vec<usize>,
    /// The others.
    pub lacking: Vec<Lacking>,
    /// The run that a repeating source has shared for, counted from 0.
    pub run: Option<u64>,
}

/// A server that was not reached, or could not do its part.
#[doc(alias = "missing", alias = "absent")]
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lacking {
    /// Its number, from 1.
    pub server: usize,
    /// What happened.
    pub cause: String,
    /// Whether it is up, and could not or would not do its part.
    pub refused: bool,
}

impl Delivery {
    #[doc(hidden)]
    pub fn new(servers: usize, absent: &[Absence]) -> Self {
        let mut delivery = Self { servers: Vec::new(), lacking: Vec::new(), run: None };
        for server in 1..=servers {
            match absent.iter().find(|absence| absence.server + 1 == server) {
                Some(absence) => {
                    let refused = matches!(absence.failure, Failure::Refused { .. });
                    delivery.lacking.push(Lacking {
                        server,
                        cause: absence.failure.to_string(),
                        refused,
                    })
                }
                None => delivery.servers.push(server),
            }
        }
        delivery
    }
}
