//! Lookups by secret keys on a grid, and changes to their readers.

use super::Trial;
use super::trial::{alter, walk};

fn people(trial: &Trial, count: usize) {
    let rows = (0..count).map(|it| format!("p{it},{},{}\n", it % 7, it % 3));
    trial.write("people.csv", "id,week,dose\n".to_owned() + &String::from_iter(rows));
}

#[test]
fn a_grid_survives_a_dead_server_and_a_batch_names_its_missing_keys() {
    let mut trial = Trial::running(5);
    people(&trial, 10_000);
    let stored = trial
        .by("alice", "pir store people.csv --name people --key id --readers bob --query-budget 6");
    stored
        .succeeds()
        .says("4 needed, survives 1 failure")
        .says("a 100x100 grid")
        .says("readers' noise")
        .says("Here that is 8 rows");
    trial.kill([2]);
    trial.by("bob", "pir get people p9999 --report r.json").prints("p9999,3,0\n");
    assert!(trial.json("r.json")["bytes"]["upload"][0].as_u64() < Some(8000));
    let batch =
        trial.by("bob", "pir get people p1 zed p2").says("no record with the key [\"zed\"]");
    assert_eq!((batch.status, &*batch.stdout), (Some(2), "p1,1,1\np2,2,2\n"));
    trial.by("bob", "pir get people 8 --by-index").prints("p8,1,2\n");
    trial.by("bob", "pir get people p3 p4").fails(2, "5 are spent");
    trial.by("bob", "pir get people p3").prints("p3,3,0\n");
}

#[test]
fn readers_and_budgets_change_without_an_upload_and_stay_changed() {
    let mut trial = Trial::running(4);
    people(&trial, 5);
    trial
        .by("alice", "pir store people.csv --name people --key id --readers bob --query-budget 1")
        .succeeds();
    trial.by("bob", "pir get people p1").succeeds();
    trial.by("bob", "pir readers people --query-budget 9").fails(2, "belongs to alice");
    trial.by("alice", "pir readers people --query-budget 2").succeeds().says("readers  bob");
    trial.by("bob", "pir get people p1").succeeds();
    trial.by("bob", "pir get people p1").fails(2, "2 are spent");
    trial.kill([4]);
    trial
        .by("alice", "pir readers people --readers carol --no-query-budget")
        .succeeds()
        .says("server 4 goes by the old rules");
    trial.start(1..=4, "");
    trial.by("bob", "pir get people p1").fails(2, "not a reader");
    trial.by("carol", "pir get people p1 p2 p3").prints("p1,1,1\np2,2,2\np3,3,0\n");

    // A damaged record must not bring back the first readers.
    trial.kill(1..=4);
    walk(&trial.path("c"))
        .iter()
        .filter(|path| path.ends_with("access.toml"))
        .for_each(|path| alter(path, |bytes| bytes[30] ^= 1));
    trial.start(1..=4, "");
    trial.by("bob", "pir get people p1").fails(2, "record of readers is damaged");
    trial.by("alice", "pir readers people --readers carol --no-query-budget").succeeds();
    trial.by("carol", "pir get people p1").succeeds();
}

#[test]
fn keys_may_be_several_columns_or_repeated_or_a_header() {
    let trial = Trial::empty();
    trial.write("t.csv", "name,week,dose\n\"Lee, Ann\",1,5\nben,1,6\nben,2,7\n");
    trial.run("pir store t.csv --name t --dir s --key name").fails(2, "--repeated-keys");
    trial.run("pir store t.csv --name t --dir s --key name --repeated-keys").succeeds();
    trial.run("pir get t ben --dir s").prints("ben,1,6\nben,2,7\n");
    trial.run("pir store t.csv --name t --dir s --key name,week").succeeds();
    trial.run("pir get t ben,2 --dir s").prints("ben,2,7\n");
    trial.write("w.csv", "1,1,2\n");
    trial.run("pir sum t w.csv --dir s").prints("25\n");
    trial.run("pir store t.csv --name t --dir s --key name --transpose").succeeds();
    trial.run("pir get t dose --dir s").prints("5,6,7\n");
    trial.run("audit --scheme pir --form grid --private 2").succeeds();
}
