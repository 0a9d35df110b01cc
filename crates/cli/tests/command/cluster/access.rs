//! Who may read how much of a database: what owners and readers are told, and what a lost record does.

use std::fs;
use std::path::{Path, PathBuf};

use crossalign_grpc::wire::{DatabaseCall, Nothing, call, database_call, reply};

use super::Trial;
use super::guards::Caller;
use super::retrieval::Asker;
use super::trial::{alter, walk};

fn with_people(flags: &str) -> Trial {
    let trial = Trial::running(3);
    trial.write("t.csv", "id,town\nann,Oslo\nben,Hull\ncy,York\n");
    store(&trial, flags);
    trial
}

fn store(trial: &Trial, flags: &str) -> crate::Run {
    trial.by("alice", &format!("pir store t.csv --name db --key id {flags}")).succeeds()
}

/// Stops the servers, spoils each one's file of this name, and starts them again.
fn spoil(trial: &mut Trial, name: &str, how: fn(&Path)) {
    trial.kill(1..=3);
    let files: Vec<PathBuf> =
        walk(&trial.path("c")).into_iter().filter(|it| it.ends_with(name)).collect();
    assert_eq!(files.len(), 3);
    files.iter().for_each(|path| how(path));
    trial.start(1..=3, "");
}

const LOSSES: [fn(&Path); 3] = [
    |path| alter(path, |bytes| *bytes.iter_mut().nth_back(3).unwrap() ^= 1),
    |path| fs::write(path, "").unwrap(),
    |path| fs::remove_file(path).unwrap(),
];

#[test]
fn storing_says_who_may_read_how_much() {
    let trial = with_people("");
    store(&trial, "")
        .says("every member that is not a server may read all 3 record(s) by index, without knowing any key")
        .says("--query-budget");
    trial.by("bob", "pir get db 0 1 2 --by-index").prints("ann,Oslo\nben,Hull\ncy,York\n");
    store(&trial, "--readers bob --query-budget 3").says("bob may read all 3 record(s)");
    store(&trial, "--readers bob,carol --query-budget 2")
        .says("bob, carol may each read 2 of the 3 records");
    trial.by("bob", "pir get db 0 1 2 --by-index").fails(2, "allows each reader 2 queries");
    trial.run("pir store t.csv --name db --dir d").succeeds().says("whoever has the folder");
}

#[test]
fn a_reader_is_not_told_who_else_may_read() {
    let trial = with_people("--readers bob,carol");
    let hears_of_carol = |member| {
        let kind = Some(database_call::Kind::List(Nothing {}));
        let call = DatabaseCall { version: 2, kind, ..Default::default() };
        let listed = Caller::connect(&trial, member).call(call::Kind::Database(call)).unwrap();
        let described = Asker::new(&trial, member).call(database_call::Kind::Describe(Nothing {}));
        assert!(matches!(&listed, reply::Kind::Editions(it) if it.editions.len() == 1));
        format!("{listed:?}{:?}", described.unwrap()).contains("carol")
    };
    assert!(!hears_of_carol("bob") && hears_of_carol("alice"));
    trial.by("alice", "pir readers db --query-budget 9").succeeds().says("bob, carol");
    assert!(!hears_of_carol("bob"));
    trial.by("carol", "pir get db ann").prints("ann,Oslo\n");
    // Version 1 has nowhere but the manifest for the names.
    trial
        .by("alice", "pir store t.csv --name db --readers bob,carol --lanes wide --no-seeds")
        .succeeds();
    assert!(hears_of_carol("bob"), "the twin that shows them is caught");
}

#[test]
fn a_lost_count_gives_no_new_budget() {
    let mut trial = with_people("");
    let whole_folder: fn(&Path) = |path| fs::remove_dir_all(path.parent().unwrap()).unwrap();
    for loss in LOSSES.into_iter().chain([whole_folder]) {
        store(&trial, "--query-budget 1");
        trial.by("bob", "pir get db ann").succeeds();
        spoil(&mut trial, "reader-bob/slots.toml", loss);
        trial.by("bob", "pir get db ben").fails(1, "count of the queries of bob is damaged");
        assert_eq!(trial.run("store check --identity c/server-1").status, Some(1));
        trial.by("carol", "pir get db ben").prints("ben,Hull\n");
    }
    // A reader who does not ask first is refused as well.
    let slots = Some(Default::default());
    super::guards::refused(Asker::new(&trial, "bob").open(1, 1, slots), "bob is damaged");

    // Without a budget the count does not matter, and counting on does not make it whole.
    trial.by("alice", "pir readers db --no-query-budget").succeeds();
    trial.by("bob", "pir get db ben").prints("ben,Hull\n");
    trial.by("alice", "pir readers db --query-budget 2").succeeds();
    trial.start(1..=3, "");
    trial.by("bob", "pir get db cy").fails(1, "until the owner stores the database again");
}

#[test]
fn a_lost_record_of_readers_lets_nobody_in_until_the_owner_names_them() {
    let mut trial = with_people("");
    for loss in LOSSES {
        trial.by("alice", "pir readers db --readers carol --query-budget 9").succeeds();
        spoil(&mut trial, "access.toml", loss);
        trial.by("bob", "pir get db ann").fails(2, "record of readers is damaged");
        for flags in ["", "--readers carol", "--query-budget 9"] {
            trial.by("alice", &format!("pir readers db {flags}")).fails(2, "say both anew");
        }
    }
    trial.by("alice", "pir readers db --readers carol --query-budget 9").succeeds();
    trial.by("carol", "pir get db ann").succeeds();
    trial.by("bob", "pir get db ann").fails(2, "not a reader");

    // The list of what must be there is made again, too.
    spoil(&mut trial, "edition.toml", LOSSES[0]);
    spoil(&mut trial, "access.toml", LOSSES[2]);
    trial.by("bob", "pir get db ann").fails(2, "record of readers is damaged");
}
