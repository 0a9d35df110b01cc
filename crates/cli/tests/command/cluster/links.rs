//! Servers that cannot all reach each other.

use std::net::TcpListener;

use super::Trial;
use crate::PRODUCT;

/// Starts a server whose own cluster file sends it to a dead end for all but the `reachable`.
pub fn start_confined(trial: &mut Trial, server: usize, servers: usize, reachable: &[usize]) {
    let mut text = trial.read("c/cluster.toml");
    for other in (1..=servers).filter(|other| *other != server && !reachable.contains(other)) {
        let port = trial.base_port + other - 1;
        // The trial's own spare ports, on which nothing listens.
        assert!(TcpListener::bind(("127.0.0.1", port as u16 + 10)).is_ok());
        text = text.replace(&format!(":{port}\""), &format!(":{}\"", port + 10));
    }
    trial.write(&format!("view-{server}.toml"), text);
    trial.start([server], &format!("--cluster view-{server}.toml"));
}

#[test]
fn noise_is_relayed_along_the_links() {
    let neighbours: [(&str, [&[usize]; 5]); 4] = [
        ("star", [&[2, 3, 4, 5], &[1], &[1], &[1], &[1]]),
        ("line", [&[2], &[1, 3], &[2, 4], &[3, 5], &[4]]),
        ("tree", [&[2, 3], &[1, 4, 5], &[1], &[2], &[2]]),
        ("ring", [&[2, 5], &[1, 3], &[2, 4], &[3, 5], &[4, 1]]),
    ];
    for (topology, neighbours) in neighbours {
        let mut trial = Trial::init(5, &format!("--topology {topology}"));
        (1..=5).for_each(|server| start_confined(&mut trial, server, 5, neighbours[server - 1]));
        trial.by("alice", "multiply a.csv b.csv --partition 1,2,1").prints(PRODUCT);
        trial
            .by("alice", "multiply a.csv b.csv --scheme ps")
            .fails(2, "a link between every two servers");
    }
}

#[test]
fn a_ring_goes_round_a_dead_relay_and_a_star_cannot() {
    let mut ring = Trial::init(5, "--topology ring");
    ring.start([1, 2, 4, 5], "");
    ring.job(2, "").succeeds();
    ring.run("prepare job.toml --identity c/alice")
        .succeeds()
        .says("on servers 1, 2, 4, 5")
        .says("server 3 lacks");

    let mut star = Trial::init(5, "--topology star");
    star.start(2..=5, "");
    star.by("alice", "multiply a.csv b.csv").fails(1, "noise could not be dealt");
    star.by("alice", "multiply a.csv b.csv --dealers sources").prints(PRODUCT);
}

#[test]
fn after_prepare_no_server_needs_another() {
    let mut trial = Trial::running(4);
    trial.job(2, "").succeeds();
    trial.run("prepare job.toml --identity c/carol").succeeds();
    (1..=4).for_each(|server| start_confined(&mut trial, server, 4, &[]));
    trial.kill([1]);
    trial.share_both();
    trial.collect("").prints(PRODUCT);
    trial.by("alice", "multiply a.csv b.csv").fails(1, "noise could not be dealt");
}

#[test]
fn a_disconnected_graph_is_refused_unless_the_sources_deal() {
    let mut trial = Trial::init(5, "");
    let links = "links = [[1, 2], [\"server-2\", \"server-3\"]]";
    trial.write(
        "c/cluster.toml",
        trial.read("c/cluster.toml").replace("# links = [[1, 2], [2, 3]]", links),
    );
    trial.job(2, "").fails(2, "server-4, server-5 cut off");
    trial.by("alice", "multiply a.csv b.csv").fails(2, "server-4, server-5 cut off");
    (1..=5).for_each(|server| start_confined(&mut trial, server, 5, &[]));
    trial.by("alice", "multiply a.csv b.csv --dealers sources").prints(PRODUCT);
}
