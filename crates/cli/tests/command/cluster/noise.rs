//! Noise from sources covers one set of everyone's shares, whatever the servers lose.

use std::fs;

use crossalign_grpc::wire::{Announcement, job_call};
use crossalign_transport::{Body, Id, Party, SeedBytes};

use super::Trial;
use super::guards::{Caller, refused};
use crate::PRODUCT;

const OTHER: &str = "1,0\n0,1\n";

fn wipe(trial: &mut Trial, servers: impl IntoIterator<Item = usize> + Clone) {
    trial.kill(servers.clone());
    for server in servers.clone() {
        fs::remove_dir_all(trial.path(&format!("c/server-{server}/store"))).unwrap();
    }
    trial.start(servers, "");
}

/// Bob's noise and pads on a server.
fn dealt_by_bob(trial: &Trial, server: usize) -> Vec<Vec<u8>> {
    let files = ["-noise-", "-pad"].into_iter().flat_map(|kind| trial.stored(server, kind));
    let files = files.filter(|path| path.to_string_lossy().ends_with("-1.words"));
    let dealt = Vec::from_iter(files.map(|path| fs::read(path).unwrap()));
    assert!(!dealt.is_empty(), "{:?}", trial.stored(server, ""));
    dealt
}

fn is_repeated(first: &[Vec<u8>], second: &[Vec<u8>]) -> bool {
    first.iter().any(|part| second.contains(part))
}

fn shared(servers: usize, flags: &str) -> Trial {
    let trial = Trial::running(servers);
    trial.job(2, &format!("--dealers sources {flags}")).succeeds();
    trial.share_both();
    trial.write("other.csv", OTHER);
    trial
}

#[test]
fn noise_is_drawn_afresh_once_every_store_is_empty() {
    for (flags, result) in [("", "5,6\n7,8\n"), ("--expression A@B@B", "67,78\n91,106\n")] {
        let mut trial = shared(3, flags);
        let first = dealt_by_bob(&trial, 3);
        wipe(&mut trial, [3]);
        trial.share_both();
        trial.collect("").succeeds();
        assert!(
            is_repeated(&first, &dealt_by_bob(&trial, 3)),
            "the twin with the same shares is seen"
        );

        wipe(&mut trial, 1..=3);
        trial.by("alice", "status").succeeds();
        trial.share("alice", "other.csv").succeeds();
        trial.share("bob", "a.csv").fails(2, "other data");
        trial.share("bob", "b.csv").succeeds();
        assert!(!is_repeated(&first, &dealt_by_bob(&trial, 3)), "{flags}");
        trial.collect("").prints(result);
    }
}

#[test]
fn a_server_that_gets_noise_again_takes_only_the_shares_that_it_covered() {
    let mut trial = shared(3, "");
    trial.collect("").prints(PRODUCT);
    // No store from the first result is left, and Alice has been on none of the new ones.
    for servers in [1..=2, 3..=3] {
        wipe(&mut trial, servers);
        trial.share("bob", "b.csv").succeeds();
    }
    trial.start(1..=3, "");
    fs::remove_dir_all(trial.path("c/alice/shared")).unwrap();
    trial.share("alice", "other.csv").fails(2, "no record");

    // A source that skips its own check is refused by the server.
    let (alice, run) = (Caller::new(&trial, "alice"), Id([7; 16]));
    let announcement = Announcement { run: run.0.to_vec().into(), ..Announcement::default() };
    refused(alice.job(job_call::Kind::Announce(announcement)), "other data");
    let seed = Body::Seed { deal: None, run, seed: SeedBytes([0; 32]), elements: 8 };
    refused(alice.ask(Party::Source(0), seed), "other data");
}

#[test]
fn noise_is_sent_again_only_once_it_is_known_what_it_covered() {
    let mut trial = shared(5, "--stragglers 2");
    wipe(&mut trial, 1..=3);
    trial.share("alice", "a.csv").fails(2, "too few servers still hold alice's noise");
    assert!(trial.stored(1, "words").is_empty());
    // Bob came last, and so has a record of Alice's run.
    trial.share("bob", "b.csv").succeeds();
    trial.share("alice", "a.csv").succeeds();
    trial.kill(4..=5);
    trial.collect("").prints(PRODUCT);
}

#[test]
fn a_retry_on_other_servers_puts_no_new_shares_on_old_noise() {
    let mut trial = Trial::running(6);
    trial.job(2, "--dealers sources --partition 1,1,1 --stragglers 3").succeeds();
    trial.share("alice", "a.csv").succeeds();
    trial.kill(4..=6);
    trial.share("bob", "b.csv").succeeds();
    trial.collect("").prints(PRODUCT);
    trial.kill(1..=3);
    trial.start(4..=6, "");
    trial.share("bob", "b.csv").fails(2, "too few servers still hold bob's noise");
    assert!(trial.stored(4, "shares-1").is_empty());
    trial.start(1..=3, "");
    trial.collect("").prints(PRODUCT);
}
