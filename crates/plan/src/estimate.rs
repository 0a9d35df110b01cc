//! What a whole job will cost, from its declarations alone.

use crossalign_numeric::{Agreement, Precision};
use serde::Serialize;

use crate::{JobSpec, Plan};

/// An error bound from which users may want more digits.
const NOTABLE_ERROR: f64 = 1e-3;

/// The cost of a whole job, in all its lanes, as it is known before anything is sent. Bytes are those
/// of shares, noise and answers, if every server is up.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The number of fields that it runs in.
    pub lanes: usize,
    /// From each source to all servers.
    pub upload_bytes: Vec<u64>,
    /// From one server to another.
    pub between_servers_bytes: u64,
    /// The most that the master fetches, which is every server's answer.
    pub download_bytes: u64,
    /// On each server.
    pub disk_bytes: Vec<u64>,
    /// The result's error bound will be no larger. It is 0 for integers.
    pub error_bound: f64,
    /// Sentences on what would make the job much cheaper, or more accurate.
    pub advice: Vec<String>,
}

impl Estimate {
    #[doc(hidden)]
    pub fn new(plan: &Plan, agreement: &Agreement) -> Self {
        let spec = JobSpec { plan: plan.clone(), lanes: agreement.lanes() };
        let (traffic, whole) =
            (spec.traffic(), |all: &[f64]| Vec::from_iter(all.iter().map(|&it| it as u64)));
        let advice = [fewer_digits(agreement), tighter_integers(agreement), more_digits(agreement)];
        Self {
            lanes: spec.lanes,
            upload_bytes: plan.workload().by_input(&whole(&traffic.upload)),
            between_servers_bytes: traffic.between_servers as u64,
            download_bytes: (spec.element_bytes() * plan.servers() as f64 * plan.load().answer)
                as u64,
            disk_bytes: whole(&traffic.stored),
            error_bound: agreement.error_bound(),
            advice: advice.into_iter().flatten().collect(),
        }
    }
}

/// What `other` saves, if that is a quarter or more.
fn saving(agreement: &Agreement, other: &Agreement) -> Option<String> {
    let (now, then) = (agreement.lanes(), other.lanes());
    (4 * then <= 3 * now)
        .then(|| format!("would save {}% of the traffic and the work", 100 * (now - then) / now))
}

fn fewer_digits(agreement: &Agreement) -> Option<String> {
    let single = agreement.with_precision(Precision::Single)?;
    let (saving, error) = (saving(agreement, &single)?, single.error_bound());
    Some(format!("--precision single {saving}, with an error bound of {error:.1e}"))
}

fn tighter_integers(agreement: &Agreement) -> Option<String> {
    let mut tighter =
        (1..u64::BITS).map_while(|power| Some((power, agreement.with_tighter_integers(power)?)));
    let (power, saving) =
        tighter.find_map(|(power, other)| Some((power, saving(agreement, &other)?)))?;
    Some(format!("making each bound on integers {} times as tight {saving}", 1_u64 << power))
}

fn more_digits(agreement: &Agreement) -> Option<String> {
    (agreement.error_bound() >= NOTABLE_ERROR).then_some(())?;
    let is_single = agreement.precision() == Some(Precision::Single);
    let double = agreement.with_precision(Precision::Double).filter(|_| is_single);
    let double =
        double.map(|it| it.error_bound()).filter(|&error| error < agreement.error_bound() / 2.0);
    let double = double.map(|error| format!("; --precision double would make it {error:.1e}"));
    Some(format!(
        "the error bound grows with each declared bound, so make those as tight as the data allows{}",
        double.unwrap_or_default()
    ))
}
