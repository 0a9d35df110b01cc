//! How a result came about.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::{Absence, ProtocolError};

/// Who answered in one lane or in several, and who did not. Servers count from 0.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Collected {
    /// The servers whose answers were decoded.
    pub responders: Vec<usize>,
    /// The servers whose answers were wrong.
    pub corrupt: Vec<usize>,
    /// The servers with an answer in the result that nothing confirmed.
    pub unchecked: Vec<usize>,
    /// The servers that were found to be down.
    pub absent: Vec<Absence>,
    /// The servers that found damage in their stores.
    pub damaged: Vec<Absence>,
    /// The time spent checking and decoding.
    pub decoding: Duration,
}

impl Collected {
    /// Adds another lane of the same result.
    ///
    /// # Errors
    /// If a server that was caught answering wrongly was believed elsewhere without a check.
    pub fn add(&mut self, lane: Self) -> Result<(), ProtocolError> {
        for (all, more) in [
            (&mut self.responders, lane.responders),
            (&mut self.corrupt, lane.corrupt),
            (&mut self.unchecked, lane.unchecked),
        ] {
            *all = all.drain(..).chain(more).collect::<BTreeSet<_>>().into_iter().collect();
        }
        self.absent.extend(lane.absent);
        self.damaged.extend(lane.damaged);
        self.decoding += lane.decoding;
        match self.corrupt.iter().any(|server| self.unchecked.contains(server)) {
            true => Err(ProtocolError::Irreconcilable {
                servers: self.responders.clone(),
                byzantine: 0,
            }),
            false => Ok(()),
        }
    }
}
