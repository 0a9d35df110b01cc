//! The summary's lines about a job on a cluster.

use crossalign::Delivery;
use crossalign::cluster::{Cluster, DEPARTED, JobFile};
use crossalign::front::Variable;

use crate::summary::{self, bytes, line, say};

/// Says what the job computes, where, who could learn what, and what it will cost.
pub(super) fn describe(job: &JobFile, cluster: &Cluster) {
    let (masters, sources, expression) = (job.masters(), job.sources(), job.expression());
    let result =
        if expression.is_chain(sources.len()) { sources.join(" @ ") } else { "the result".into() };
    let (gets, masters) = (if masters.len() == 1 { "gets" } else { "get" }, masters.join(", "));
    say(line("job", format_args!("{}: {masters} {gets} {result}", job.id())));
    let owners =
        sources.iter().enumerate().map(|(input, name)| format!("{} from {name}", Variable(input)));
    say(line("computes", format_args!("{expression}, with {}", Vec::from_iter(owners).join(", "))));
    say(summary::scheme(job.plan()));
    say(line("servers", job.server_names(cluster).join(", ")));
    say(line("secrecy", job.secrecy()));
    let estimate = job.estimate();
    let uploads = job.sources().iter().zip(&estimate.upload_bytes);
    let uploads: Vec<_> =
        uploads.map(|(name, &size)| format!("{} from {name}", bytes(size))).collect();
    say(line("upload", uploads.join(", ")));
    say(line("disk", format_args!("{} on each server", summary::disk(&estimate))));
    let (down, between) = (bytes(estimate.download_bytes), bytes(estimate.between_servers_bytes));
    say(line("download", format_args!("up to {down} to {masters}")));
    say(line("between", format_args!("{between} among the servers")));
    say(line("result", summary::outlook(job.plan(), &estimate)));
    summary::hint(estimate.advice.iter().map(|advice| format!("in a new job, {advice}")));
    job.warnings(cluster).iter().for_each(summary::warn);
}

/// Says which servers were reached, and of each other one that it `lacks` something.
pub(super) fn report(label: &str, delivery: &Delivery, lacks: &str) {
    say(line(label, format_args!("on servers {}", summary::numbers(&delivery.servers))));
    for lacking in &delivery.lacking {
        let advice =
            if lacking.cause == DEPARTED { "" } else { "; run this again once it is back" };
        summary::warn(format_args!(
            "server {} {lacks} ({}){advice}",
            lacking.server, lacking.cause
        ));
    }
}
