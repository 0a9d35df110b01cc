//! The verdicts on a protocol, over all its lanes.

use crossalign_field::{EntropyError, Lane, Prg, Seed};
use crossalign_protocol::Protocol;
use rayon::prelude::*;
use serde::Serialize;

use crate::masks::MaskChecks;
use crate::master::View;
use crate::seeds::Received;

/// What an audit found. Each verdict is true where things are as they should be.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Audit {
    /// Every X servers learn nothing. With X = 0 this and the coalition below are judged for one
    /// server, since a verdict on nobody would be false comfort.
    pub servers: bool,
    /// Masks and noise leave no trace in the result, whichever servers answer.
    pub noise_vanishes: bool,
    /// The master learns only the result.
    pub master: bool,
    /// So does the master with any X servers.
    pub master_with_servers: bool,
    /// How many coalitions of servers were checked.
    pub coalitions: usize,
    /// Whether there were too many coalitions, so that those were a random sample.
    pub sampled: bool,
    /// How many lanes were checked, each on its own.
    pub lanes: usize,
    /// Where a verdict on servers is false: some that it fails for, counted from 1.
    pub coalition: Option<Vec<usize>>,
}

/// Decides who can learn what in every lane, by exact rank computations.
///
/// # Errors
/// If there is no randomness to sample coalitions with.
pub fn audit<L: Lane>(protocol: &Protocol<L>) -> Result<Audit, EntropyError> {
    audit_with(protocol, &Seed::fresh()?)
}

/// As [`audit`], for parties that derive their seeds as `generator` does.
///
/// # Errors
/// As [`audit`].
pub fn audit_with<L: Lane>(
    protocol: &Protocol<L>,
    generator: &dyn Prg<L>,
) -> Result<Audit, EntropyError> {
    protocol.codes().par_iter().for_each(|code| _ = code.alignment());
    let received = Received::new(protocol, generator);
    let lanes = (0..protocol.codes().len())
        .into_par_iter()
        .map(|lane| audit_lane(protocol, &received, lane));
    let lanes: Vec<Audit> = lanes.collect::<Result<_, _>>()?;
    let everywhere = |verdict: fn(&Audit) -> bool| lanes.iter().all(verdict);
    let worst = lanes.iter().min_by_key(|lane| (lane.servers, lane.master_with_servers));
    Ok(Audit {
        servers: everywhere(|lane| lane.servers),
        noise_vanishes: everywhere(|lane| lane.noise_vanishes),
        master: everywhere(|lane| lane.master),
        master_with_servers: everywhere(|lane| lane.master_with_servers),
        coalitions: lanes[0].coalitions,
        sampled: lanes[0].sampled,
        lanes: lanes.len(),
        coalition: worst.and_then(|lane| lane.coalition.clone()),
    })
}

fn audit_lane<L: Lane>(
    protocol: &Protocol<L>,
    received: &Received<L::Element>,
    lane: usize,
) -> Result<Audit, EntropyError> {
    let code = &protocol.codes()[lane];
    let alignment = code.alignment().map(L::element);
    code.with_codec(|codec| {
        let judged = received.code(codec, lane);
        let masks = MaskChecks::of(&judged, protocol.codes().len())?;
        let (view, size) = (
            View::new(&judged, protocol.map(), protocol.dealers(), || {
                received.noises(&alignment, lane)
            }),
            codec.colluding().max(1),
        );
        let with_servers = masks.exposed_to.is_none() && view.is_private_with(size);
        // What the master gains does not depend on which servers help it, if they include the dealers.
        let helpers = (!with_servers).then(|| (0..size.min(protocol.servers())).collect());
        Ok(Audit {
            servers: masks.exposed_to.is_none(),
            noise_vanishes: view.noise_vanishes(),
            master: view.is_private_alone(),
            master_with_servers: with_servers,
            coalitions: masks.coalitions,
            sampled: masks.sampled,
            lanes: 1,
            coalition: masks.exposed_to.or(helpers).map(|it| it.iter().map(|s| s + 1).collect()),
        })
    })
}
