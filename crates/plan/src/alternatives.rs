//! Other plans that a user may want to hear of.

use crate::{Cost, Plan, PlanOptions};

/// Another scheme is worth naming if it takes at most this part of the work or the traffic,
const CLEARLY_LESS: f64 = 0.8;
/// and at most this part of the other.
const ABOUT_THE_SAME: f64 = 1.1;

impl Plan {
    /// What it promises of secrecy, with the scheme and its parameters left open.
    fn reopened(&self) -> PlanOptions {
        PlanOptions {
            servers: Some(self.servers()),
            colluding: Some(self.colluding()),
            byzantine: Some(self.byzantine()),
            dealers: Some(self.dealers()),
            lanes: Some(self.lane_width()),
            no_seeds: !self.seeds(),
            ..PlanOptions::default()
        }
    }

    /// A sentence on another scheme that would take clearly less work or traffic on the same servers.
    #[doc(hidden)]
    pub fn cheaper_scheme(&self) -> Option<String> {
        self.workload.circuit.is_none().then_some(())?;
        let sizes = |it: Cost| {
            [
                it.work_per_server as f64,
                it.upload_bytes as f64 + it.between_servers_bytes as f64 + it.download_bytes as f64,
            ]
        };
        let own = sizes(self.cost());
        let cheaper = |other: Plan| {
            // A second round shows the result to whoever overhears the servers.
            (other.scheme != self.scheme && !other.has_second_round()).then_some(())?;
            let ratios = sizes(other.cost());
            let ratios = [ratios[0] / own[0], ratios[1] / own[1]];
            let is_cheaper = ratios.iter().any(|&it| it <= CLEARLY_LESS)
                && ratios.iter().all(|&it| it <= ABOUT_THE_SAME);
            is_cheaper.then_some((other, ratios))
        };
        let with_spare = |stragglers| {
            let options = PlanOptions { stragglers: Some(stragglers), ..self.reopened() };
            options.compare(&self.workload).ok()?.into_iter().find_map(cheaper)
        };
        let (other, ratios) = with_spare(self.stragglers()).or_else(|| with_spare(0))?;
        let savings =
            ratios.into_iter().zip(["work", "traffic"]).filter(|&(ratio, _)| ratio < 0.95);
        let savings = Vec::from_iter(
            savings.map(|(ratio, what)| format!("{:.0}% less {what}", 100.0 * (1.0 - ratio))),
        );
        let (flags, caveat) = match other.stragglers() {
            spare if spare >= self.stragglers() => ("", String::new()),
            0 => (" --stragglers 0", ", but survive no failure".into()),
            spare => (" --stragglers 0", format!(", but survive the failure of only {spare}")),
        };
        Some(format!(
            "--scheme {other}{flags} would take {} on these servers{caveat}",
            savings.join(" and ")
        ))
    }

    /// The flags with which the same job would run while these servers, counted from 0, are down.
    #[doc(hidden)]
    pub fn flags_without(&self, down: &[usize]) -> Option<String> {
        let (first, count) = (down.iter().copied().min()?, down.len());
        let scheme = Some(self.scheme_name().into());
        let fewer =
            PlanOptions { scheme, servers: Some(first), ..self.reopened() }.plan(&self.workload);
        let spare = PlanOptions { stragglers: Some(count), ..self.reopened() }.plan(&self.workload);
        let ways = [
            spare.map(|plan| {
                format!("--scheme {plan} --servers {} --stragglers {count}", self.servers())
            }),
            fewer.map(|plan| format!("--scheme {plan} --servers {first}")),
        ];
        ways.into_iter().flatten().reduce(|all, next| format!("{all}, or {next}"))
    }
}
