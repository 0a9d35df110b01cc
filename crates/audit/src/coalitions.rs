//! The sets of servers to check: all of them, or a random sample where they are too many.

use crossalign_field::{EntropyError, random_bytes};

const MOST_COALITIONS: usize = 100_000;
const FEWEST_COALITIONS: usize = 16;
/// The field operations that one batch of rank checks may take.
const WORK: usize = 1 << 29;

pub(crate) struct Coalitions {
    pub(crate) members: Vec<Vec<usize>>,
    pub(crate) sampled: bool,
}

impl Coalitions {
    /// Sets of `size` out of `servers`, each of which is to be checked against `matrices` matrices.
    pub(crate) fn new(servers: usize, size: usize, matrices: usize) -> Result<Self, EntropyError> {
        // An inversion for each pivot costs about as much as 256 other operations.
        let cost = matrices.saturating_mul(size.saturating_mul(size * size + 256));
        let limit = (WORK / cost).clamp(FEWEST_COALITIONS, MOST_COALITIONS);
        let all =
            std::iter::successors(Some((0..size).collect()), |set: &Vec<_>| next(set, servers));
        let mut members: Vec<Vec<usize>> = all.take(limit + 1).collect();
        let sampled = members.len() > limit;
        if sampled {
            members = (0..limit).map(|_| draw(servers, size)).collect::<Result<_, _>>()?;
        }
        Ok(Self { members, sampled })
    }
}

/// The next set in lexical order.
fn next(set: &[usize], servers: usize) -> Option<Vec<usize>> {
    let moving = (0..set.len()).rfind(|&i| set[i] < servers - set.len() + i)?;
    Some(set[..moving].iter().copied().chain(set[moving] + 1..).take(set.len()).collect())
}

/// Floyd's way to draw a uniform subset.
fn draw(servers: usize, size: usize) -> Result<Vec<usize>, EntropyError> {
    let mut set = Vec::with_capacity(size);
    for top in servers - size..servers {
        let pick = usize::from_le_bytes(random_bytes()?) % (top + 1);
        set.push(if set.contains(&pick) { top } else { pick });
    }
    Ok(set)
}
