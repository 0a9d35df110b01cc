//! Inputs that are rewritten or cut short while they are in use.

use std::fs;

use super::Trial;
use super::trial::{alter, wait_until};
use crate::PRODUCT;

/// Keeping a file's time and length leaves only its contents to give it away.
const CHANGES: [fn(&mut Vec<u8>); 2] =
    [|bytes| *bytes.iter_mut().nth_back(7).unwrap() ^= 1, Vec::clear];

/// Makes `a.npy` and `b.npy`, which are read in place.
fn as_npy(trial: &Trial) {
    trial.write("one.csv", "1,0\n0,1\n");
    for name in ["a", "b"] {
        trial.run(&format!("multiply {name}.csv one.csv -o {name}.npy")).succeeds();
    }
}

#[test]
fn no_share_leaves_unless_its_data_is_what_was_recorded() {
    for change in CHANGES {
        let mut trial = Trial::running(4);
        as_npy(&trial);
        trial.job(2, "").succeeds();
        trial.freeze(4);
        let source = trial.spawn("share job.toml a.npy --identity c/alice --patience 100");
        trial.server(1).until_it_says("admitted a job");
        alter(&trial.path("a.npy"), change);
        trial.thaw(4);
        source.finish().fails(2, "a.npy").says("changed");
        assert!((1..=4).all(|server| trial.stored(server, "words").is_empty()));
        trial.share_both();
        trial.collect("").prints(PRODUCT);
    }
}

#[test]
fn one_owner_gets_an_error_and_no_mixed_result() {
    for change in CHANGES {
        let mut trial = Trial::running(3);
        // More panels than are sent without waiting.
        trial.enlarge(800);
        for name in ["a", "b"] {
            trial.run(&format!("multiply {name}.csv --expression A -o {name}.npy")).succeeds();
        }
        trial.freeze(3);
        let owner = trial.spawn(&Trial::line_of("alice", "multiply a.npy b.npy --patience 100"));
        wait_until("the first input is sent", || !trial.stored(1, "shares-0").is_empty());
        alter(&trial.path("b.npy"), change);
        trial.thaw(3);
        owner.finish().fails(2, "b.npy").says("changed");
    }
}

#[test]
fn a_file_that_shrinks_before_it_is_used_is_no_bus_error() {
    let trial = Trial::empty();
    as_npy(&trial);
    assert!(
        std::process::Command::new("mkfifo").arg(trial.path("pipe")).status().unwrap().success()
    );
    let owner = trial.spawn("multiply a.npy pipe");
    let mut pipe = fs::File::create(trial.path("pipe")).unwrap();
    trial.write("a.npy", "");
    std::io::Write::write_all(&mut pipe, b"5,6\n7,8\n").unwrap();
    drop(pipe);
    owner.finish().fails(2, "a.npy").says("changed");
}

#[cfg(all(target_os = "linux", feature = "pir"))]
#[test]
fn a_database_holds_its_table_as_it_was_read() {
    for change in CHANGES {
        let mut trial = Trial::running(3);
        as_npy(&trial);
        trial.write("w.csv", "0,1\n");
        trial.freeze(3);
        let owner =
            trial.spawn(&Trial::line_of("alice", "pir store a.npy --name db --patience 100"));
        wait_until("the owner calls a server", || owner.has_tcp_connection());
        alter(&trial.path("a.npy"), change);
        trial.thaw(3);
        owner.finish().succeeds();
        trial.by("bob", "pir get db 1").prints("3,4\n");
        trial.by("bob", "pir sum db w.csv").prints("3,4\n");
    }
}
