//! The summary's lines about a job on a cluster.

use crossalign::Delivery;
use crossalign::cluster::{Cluster, JobFile};

use crate::summary::{self, line, say};

/// Says what the job computes, where, and who could learn what.
pub(super) fn describe(job: &JobFile, cluster: &Cluster) {
    say(line(
        "job",
        format_args!("{}: {} gets {}", job.id(), job.master(), job.sources().join(" @ ")),
    ));
    say(summary::scheme(job.plan()));
    let names: Vec<&str> = cluster.servers().into_iter().take(job.plan().servers()).collect();
    say(line("servers", names.join(", ")));
    say(line("secrecy", job.secrecy()));
    job.warnings(cluster).iter().for_each(summary::warn);
}

/// Says which servers were reached, and of each other one that it `lacks` something.
pub(super) fn report(label: &str, delivery: &Delivery, lacks: &str) {
    say(line(label, format_args!("on servers {}", summary::numbers(&delivery.servers))));
    for lacking in &delivery.lacking {
        summary::warn(format_args!(
            "server {} {lacks} ({}); run this again once it is back",
            lacking.server, lacking.cause
        ));
    }
}
