//! A relay that brings sealed noise again, to a server that has forgotten using it.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use crossalign_grpc::UNKNOWN_JOB;
use crossalign_grpc::wire::{Greeting, Relay, call, job_call, reply};
use tokio::runtime::Runtime;

use super::Trial;
use super::relay::{Hub, is_hello};
use super::trial::{copy, wait_until};
use crate::PRODUCT;

const PATIENT: &str = "--patience 60";

/// Servers 2 to 5, which reach each other only through the hub.
fn star() -> (Trial, Arc<Hub>, Runtime) {
    let mut trial = Trial::init(5, "--topology star");
    let (hub, runtime) = Hub::start(&trial);
    trial.start(2..=5, PATIENT);
    (trial, hub, runtime)
}

fn back_up(trial: &Trial) {
    copy(&trial.path("c/server-5/store"), &trial.path("backup"));
}

/// Restores server 5, and gives the noise that it was sent.
fn restore(trial: &mut Trial, hub: &Hub) -> Vec<Relay> {
    wait_until("noise has passed", || !hub.carried_to(5).is_empty());
    trial.kill([5]);
    fs::remove_dir_all(trial.path("c/server-5/store")).unwrap();
    copy(&trial.path("backup"), &trial.path("c/server-5/store"));
    let noise = hub.carried_to(5);
    trial.start([5], PATIENT);
    noise
}

fn is_stored(hub: &Hub, relay: &Relay) -> bool {
    hub.deliver(relay) == reply::Kind::Stored(true)
}

#[track_caller]
fn is_refused_as_stale(hub: &Hub, relay: &Relay) {
    let reply = hub.deliver(relay);
    let is_stale =
        matches!(&reply, reply::Kind::Refused(why) if why.contains("before this server started"));
    assert!(is_stale, "{reply:?}");
}

#[track_caller]
fn a_replay_is_refused(trial: &mut Trial, hub: &Hub) {
    let noise = restore(trial, hub);
    noise.iter().for_each(|relay| is_refused_as_stale(hub, relay));
    trial.server(5).until_it_says("before this server started");
    let nonce = hub.nonce_now(&noise[0]);
    assert!(
        noise.iter().any(|relay| is_stored(hub, &hub.keys.with_nonce(relay, Some(&nonce)))),
        "the twin whose nonce outlives a restart is caught"
    );
}

#[test]
fn the_noise_of_a_job_cannot_be_replayed() {
    let (mut trial, hub, _runtime) = star();
    trial.job(2, "").succeeds();
    trial.share_both();
    back_up(&trial);
    trial.collect(PATIENT).prints(PRODUCT);
    a_replay_is_refused(&mut trial, &hub);
    trial.by("alice", &format!("multiply a.csv b.csv {PATIENT}")).prints(PRODUCT);
}

#[test]
fn the_noise_of_a_run_cannot_be_replayed() {
    let (mut trial, hub, _runtime) = star();
    trial.job(2, "--master bob --repeat bob=3").succeeds();
    trial.share("alice", "a.csv").succeeds();
    back_up(&trial);
    trial.run(&format!("query job.toml b.csv --identity c/bob {PATIENT}")).prints(PRODUCT);
    a_replay_is_refused(&mut trial, &hub);
}

#[cfg(feature = "pir")]
#[test]
fn the_noise_of_a_lookup_cannot_be_replayed() {
    let (mut trial, hub, _runtime) = star();
    trial.by("alice", &format!("pir store a.csv --name db --readers bob {PATIENT}")).succeeds();
    // Noise is still arriving, and a copy must not meet a file that is being renamed.
    trial.kill([5]);
    back_up(&trial);
    trial.start([5], PATIENT);
    trial.by("bob", &format!("pir get db 1 {PATIENT}")).prints("3,4\n");
    a_replay_is_refused(&mut trial, &hub);
}

#[test]
fn a_call_without_a_nonce_is_taken_only_while_its_origin_runs_an_older_release() {
    let (mut trial, hub, _runtime) = star();
    trial.job(2, "").succeeds();
    back_up(&trial);
    trial.run(&format!("prepare job.toml --identity c/carol {PATIENT}")).succeeds();
    let noise = restore(&mut trial, &hub).remove(0);
    // As sealed before its origin was upgraded, and before its recipient was.
    let unbound = hub.keys.with_nonce(&noise, None);
    is_refused_as_stale(&hub, &unbound);
    is_refused_as_stale(&hub, &hub.keys.with_nonce(&noise, Some(&[])));

    let greeting = || reply::Kind::Greeting(Greeting::default());
    hub.intercept(move |_, _| Some(greeting()));
    assert!(
        matches!(hub.deliver(&unbound), reply::Kind::Blocked(_)),
        "a relay cannot speak for it"
    );
    hub.intercept(move |keys, relay| Some(keys.seal_reply(relay, greeting())));
    assert!(is_stored(&hub, &unbound), "an origin that is old can");
}

#[test]
fn only_the_recipient_can_say_that_it_has_no_nonce() {
    let (trial, hub, _runtime) = star();
    trial.job(2, "").succeeds();
    let prepare = || trial.run(&format!("prepare job.toml --identity c/carol {PATIENT}"));
    let greeting = || reply::Kind::Greeting(Greeting::default());
    hub.intercept(move |_, _| Some(greeting()));
    prepare().fails(1, "did not pass the message on intact");
    assert_eq!(hub.carried_to(5), []);

    hub.intercept(move |keys, relay| {
        let reply =
            if is_hello(&keys.open(relay)) { greeting() } else { reply::Kind::Stored(true) };
        Some(keys.seal_reply(relay, reply))
    });
    prepare();
    let nonces = Vec::from_iter(hub.carried_to(5).iter().map(|it| hub.keys.open(it).nonce));
    assert!(!nonces.is_empty() && nonces.iter().all(|it| *it == Some(Default::default())));
}

#[test]
fn a_message_that_is_sent_again_keeps_its_nonce() {
    let (trial, hub, _runtime) = star();
    trial.job(2, "").succeeds();
    // Every recipient seems to restart between any two calls, and so to forget the job.
    let lives = AtomicU8::new(0);
    hub.intercept(move |keys, relay| {
        let reply = match keys.open(relay).kind {
            Some(call::Kind::Job(job)) if job.digest.is_empty() => reply::Kind::Stored(true),
            Some(call::Kind::Job(_)) => reply::Kind::Refused(UNKNOWN_JOB.into()),
            _ => reply::Kind::Nonce(vec![lives.fetch_add(1, Ordering::Relaxed); 16].into()),
        };
        Some(keys.seal_reply(relay, reply))
    });
    trial.run(&format!("prepare job.toml --identity c/carol {PATIENT}")).fails(1, "noise");
    let content = |relay: &Relay| match hub.keys.open(relay).kind {
        Some(call::Kind::Job(job)) => job.kind.filter(|it| matches!(it, job_call::Kind::Lane(_))),
        _ => None,
    };
    let sent =
        Vec::from_iter(hub.carried_to(5).iter().map(|it| (content(it), hub.keys.open(it).nonce)));
    let pairs = || {
        (0..sent.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| (&sent[a], &sent[b]))
    };
    assert!(pairs().any(|(a, b)| a.0 == b.0) && pairs().any(|(a, b)| a.1 != b.1));
    assert!(pairs().all(|(a, b)| a.0 != b.0 || a.1 == b.1));
}
