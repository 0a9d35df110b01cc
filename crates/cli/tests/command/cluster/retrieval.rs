//! Databases on real servers.

use std::fs;

use crossalign_grpc::wire::{
    self, DatabaseCall, Nothing, PadCall, Queries, QueryCall, Slots, call, database_call::Kind,
    reply,
};
use crossalign_transport::{Body, Failure, Id, Party, Request};

use super::Trial;
use super::guards::{Caller, refused};
use super::trial::copy;
use crate::retrieval::PEOPLE;

fn with_words(servers: usize, flags: &str) -> Trial {
    let trial = Trial::running(servers);
    trial.write("words.txt", "zero\none\ntwo\n");
    trial.by("alice", &format!("pir store words.txt --name db {flags}")).succeeds();
    trial
}

fn database_files(trial: &Trial, server: usize, part: &str) -> Vec<std::path::PathBuf> {
    trial.kept(server, "databases", part)
}

#[test]
fn records_keys_and_sums_survive_dead_frozen_and_restarted_servers() {
    let mut trial = Trial::running(6);
    trial.write("people.csv", PEOPLE);
    trial.write("floats.csv", "0.5,2\n1.25,-4\n");
    trial.write("w.csv", "2,4\n");
    trial.by("alice", "pir store people.csv --name people --key email --stragglers 2").succeeds();
    trial.by("bob", "pir store floats.csv --name floats --stragglers 2").succeeds();
    let ask = |trial: &Trial| {
        trial
            .by("bob", "pir get people ann@example.org")
            .prints("ann@example.org,\"Lee, Ann\",Oslo\n");
        trial.by("carol", "pir sum floats w.csv").prints("6.0,-12.0\n");
    };
    ask(&trial);
    trial.start(1..=6, "");
    trial.kill([1]);
    trial.freeze(2);
    ask(&trial);
    trial.kill([2, 6]);
    trial
        .by("bob", "pir get people ann@example.org")
        .fails(1, "server 1: ")
        .says("server 2: ")
        .says("server 6: ");
}

#[test]
fn a_missing_key_looks_like_any_other_query() {
    let mut trial = Trial::running(3);
    trial.write("people.csv", PEOPLE);
    trial.by("alice", "pir store people.csv --name people --key email").succeeds();
    trial.by("carol", "pir get people ann@example.org --report r.json").succeeds();
    let dealt = &trial.json("r.json")["elements"]["between_servers"];
    assert_eq!(dealt, 0, "the noise was dealt ahead of time");
    let mut seen = |key: &str, status| {
        let before = trial.server(1).log().len();
        assert_eq!(trial.by("bob", &format!("pir get people {key}")).status, Some(status));
        let log = trial.server(1).log();
        log[before..]
            .lines()
            .filter_map(|line| Some(line.split_once("INFO")?.1.to_owned()))
            .collect::<Vec<_>>()
    };
    let ordinary = seen("ann@example.org", 0);
    assert_eq!(seen("nobody@example.org", 2), ordinary);
    assert_ne!(
        seen("ann@example.org ben@example.org", 0),
        ordinary,
        "the twin that differs is caught"
    );
}

#[test]
fn only_the_owner_stores_and_only_readers_ask_within_their_budget() {
    let mut trial = with_words(3, "--readers bob --query-budget 3");
    trial.by("carol", "pir get db 0").fails(2, "carol is not a reader");
    trial.by("alice", "pir get db 0").fails(2, "alice is not a reader");
    for member in ["bob", "carol"] {
        trial.by(member, "pir store a.csv --name db").fails(2, "belongs to alice");
        trial.by(member, "pir delete db").fails(2, "belongs to alice");
    }
    trial.by("bob", "pir get other 0").fails(2, "no database named other");
    trial.by("bob", "pir get db 2 0").prints("two\nzero\n");
    trial.start(1..=3, "");
    trial.by("bob", "pir get db 1 1").fails(2, "2 are spent");
    trial.by("bob", "pir get db 1").prints("one\n");
    trial.by("bob", "pir get db 1").fails(2, "3 are spent");

    trial.by("alice", "pir store words.txt --name db --readers nobody").fails(2, "not a member");
    trial.by("alice", "pir store words.txt --name db").succeeds();
    trial.by("carol", "pir get db 1").prints("one\n");
    trial.by("server-1", "pir get db 1").fails(2, "not a reader");
    trial.by("alice", "pir delete db").succeeds();
    trial.by("bob", "pir store words.txt --name db").succeeds();
}

#[test]
fn noise_is_refilled_and_readers_may_ask_at_once() {
    // With a spare server, noise that has not reached it yet may be dealt again.
    let trial = with_words(3, "");
    let many = |count: usize| format!("pir get db {}", "1 ".repeat(count));
    for count in [200, 100, 100, 600, 1] {
        trial.by("bob", &(many(count) + "--report r.json")).prints(&"one\n".repeat(count));
        let dealt = trial.json("r.json")["elements"]["between_servers"] != 0;
        assert_eq!(dealt, count == 600, "{count}");
    }
    let readers = ["bob", "bob", "bob", "carol", "carol", "alice"];
    let asking: Vec<_> =
        readers.iter().map(|reader| trial.spawn(&Trial::line_of(reader, "pir get db 2"))).collect();
    asking.into_iter().for_each(|reader| _ = reader.finish().prints("two\n"));
}

#[test]
fn one_identity_may_ask_from_many_machines_at_once() {
    let trial = with_words(5, "--query-budget 100");
    let machines: Vec<String> = (0..10).map(|machine| format!("bob-{machine}")).collect();
    machines.iter().for_each(|name| copy(&trial.path("c/bob"), &trial.path(&format!("c/{name}"))));
    for _ in 0..3 {
        let ask = |name: &String| trial.spawn(&Trial::line_of(name, "pir get db 2 --patience 30"));
        let asking: Vec<_> = machines.iter().map(ask).collect();
        asking.into_iter().for_each(|reader| _ = reader.finish().prints("two\n"));
    }
}

#[test]
fn a_replacement_is_whole_or_not_at_all() {
    let mut trial = with_words(5, "");
    for round in 0..4 {
        trial.write("words.txt", format!("zero {round}\none {round}\n"));
        let store = trial.spawn(&Trial::line_of("alice", "pir store words.txt --name db"));
        let seen = trial.by("bob", "pir get db 0 1").succeeds().stdout;
        assert_eq!(seen.lines().next().unwrap()[4..], seen.lines().last().unwrap()[3..]);
        store.finish().succeeds();
        trial.by("bob", "pir get db 0").prints(&format!("zero {round}\n"));
    }
    assert_eq!(database_files(&trial, 1, "tables").len(), 1);

    trial.write("words.txt", "long".repeat(100_000));
    trial.start_after("ulimit -f 64", [1, 2], "");
    trial.by("alice", "pir store words.txt --name db").fails(1, "storage failed");
    trial.by("bob", "pir get db 0").prints("zero 3\n");

    trial.kill([5]);
    trial.write("words.txt", "newest\n");
    trial.by("alice", "pir store words.txt --name db").succeeds().says("server 5 lacks it");
    trial.start([5], "");
    trial.by("bob", "pir get db 0 --wait-for-all").prints("newest\n").says("server 5 took no part");
}

#[test]
fn a_server_that_missed_a_deletion_does_not_bring_the_old_edition_back() {
    let mut trial = with_words(5, "");
    trial.by("alice", "pir store words.txt --name db").succeeds();
    trial.kill([5]);
    trial.by("alice", "pir delete db").succeeds().says("server 5 may still hold it");
    trial.by("alice", "pir store a.csv --name db --readers bob").succeeds();
    trial.start([5], "");
    trial.by("bob", "pir get db 0").prints("1,2\n");
    trial.by("carol", "pir get db 0").fails(2, "not a reader");
}

#[test]
fn a_damaged_share_file_is_named() {
    let trial = with_words(4, "");
    trial.by("bob", "pir get db 1").prints("one\n");
    for server in [1, 2] {
        let path = &database_files(&trial, server, "tables")[0];
        let mut bytes = fs::read(path).unwrap();
        *bytes.iter_mut().nth_back(15).unwrap() ^= 1;
        fs::write(path, bytes).unwrap();
        let run = trial.by("bob", "pir get db 1 --wait-for-all").says("it is damaged");
        assert_eq!(run.stdout, if server == 1 { "one\n" } else { "" });
    }
}

pub struct Asker {
    caller: Caller,
    cluster: Vec<u8>,
    edition: Vec<u8>,
}

impl Asker {
    pub fn new(trial: &Trial, member: &str) -> Self {
        let folder =
            database_files(trial, 1, "tables")[0].parent().unwrap().file_name().unwrap().to_owned();
        let edition =
            u128::from_str_radix(folder.to_str().unwrap(), 16).unwrap().to_be_bytes().into();
        let cluster = crossalign_grpc::Members::load(&trial.path("c/cluster.toml"))
            .unwrap()
            .digest()
            .0
            .into();
        Self { caller: Caller::connect(trial, member), cluster, edition }
    }

    pub fn call(&self, kind: Kind) -> Result<reply::Kind, Failure> {
        let (edition, cluster) = (self.edition.clone().into(), self.cluster.clone().into());
        self.caller.call(call::Kind::Database(DatabaseCall {
            version: 2,
            name: "db".into(),
            edition,
            cluster,
            kind: Some(kind),
        }))
    }

    fn slots(&self) -> Slots {
        let Ok(reply::Kind::Editions(list)) = self.call(Kind::Describe(Nothing {})) else {
            panic!("no editions")
        };
        let held = &list.editions[0].pads[0];
        Slots {
            pad: held.pad.clone(),
            deal: held.deals[0].id.clone(),
            runs: held.deals[0].runs.clone(),
            first: 0,
        }
    }

    /// Opens a pass of queries under a new name.
    pub fn open(&self, name: u8, count: u64, slots: Option<Slots>) -> Result<reply::Kind, Failure> {
        let queries = Some(Queries { id: vec![name; 16].into(), table: 0, count, slots });
        self.call(Kind::Query(QueryCall { queries, call: by_master(Body::Status) }))
    }
}

fn by_master(body: Body) -> Option<wire::LaneCall> {
    Some(wire::encode_request(Request { job: Id::default(), lane: 0, from: Party::Master, body }))
}

#[test]
fn a_slot_serves_once_and_its_own_reader_only() {
    let mut trial = with_words(3, "--query-budget 5");
    let (bob, carol) = (Asker::new(&trial, "bob"), Asker::new(&trial, "carol"));
    let slots = bob.slots();
    let at = |first| Some(Slots { first, ..slots.clone() });
    refused(bob.open(1, 1, None), "malformed");
    refused(carol.open(1, 1, at(0)), "noise for these slots is not here");
    refused(bob.open(1, 1, at(256)), "noise for these slots is not here");
    refused(bob.open(1, 6, at(0)), "budget");
    let noise =
        by_master(Body::Answer { deal: wire::id(&slots.deal).unwrap(), panel: 0, settled: 0 });
    refused(bob.call(Kind::Pad(PadCall { pad: slots.pad.clone(), call: noise })), "bob is not");
    refused(
        carol.call(Kind::Pad(PadCall { pad: slots.pad.clone(), call: by_master(Body::Status) })),
        "carol is not",
    );

    let tag = |outcome| match outcome {
        Ok(reply::Kind::Holdings(held)) => held.shares[0].run.clone(),
        other => panic!("{other:?}"),
    };
    let first = tag(bob.open(1, 2, at(0)));
    refused(bob.open(2, 1, at(1)), "slot 1 is used up");
    let queries = Queries { id: vec![1; 16].into(), table: 0, count: 2, slots: at(0) };
    bob.call(Kind::Withdraw(queries)).unwrap();
    refused(bob.open(1, 2, at(0)), "slot 0 is used up");
    assert_ne!(tag(bob.open(3, 2, at(2))), first, "answers are tagged with their slots");

    // Queries that an answer was asked of stay on the count.
    let queries = Queries { id: vec![3; 16].into(), table: 0, count: 2, slots: at(2) };
    let answer = by_master(Body::Answer { deal: Id::default(), panel: 0, settled: 0 });
    _ = bob.call(Kind::Query(QueryCall { queries: Some(queries.clone()), call: answer }));
    bob.call(Kind::Withdraw(queries)).unwrap();
    refused(bob.open(4, 4, at(4)), "budget");

    trial.start([1], "");
    let bob = Asker::new(&trial, "bob");
    refused(bob.open(1, 2, at(0)), "slot 0 is used up");
    refused(bob.open(5, 1, at(4)), "noise for these slots is not here");
    trial.by("bob", "pir get db 2").prints("two\n");
}
