//! The names of columns, on their way to the masters.

use std::fs;

use super::Trial;
use super::trial::{alter, walk};

#[test]
fn names_reach_every_master_through_an_expression_and_no_server_can_read_them() {
    let trial = Trial::running(3);
    trial.write("a.csv", "id,salary,bonus\nann,1,2\nben,3,4\n");
    trial.write("b.csv", "id,dose,risk\nann,5,6\nben,7,8\n");
    trial.job(2, "--master bob --expression hstack(A,B[:,1:]).T@B").succeeds();
    trial.share("alice", "a.csv --names").succeeds();
    trial.share("bob", "b.csv").succeeds();
    trial.collect("").prints("26,30\n38,44\n86,100\n");
    trial.share("bob", "b.csv --names").succeeds();
    trial.write("renamed.csv", "id,risk,dose\nann,5,6\nben,7,8\n");
    trial.share("bob", "renamed.csv --names").fails(2, "other data or labels");
    for master in ["bob", "carol"] {
        trial
            .run(&format!("collect job.toml --identity c/{master}"))
            .prints(",dose,risk\nsalary,26,30\nbonus,38,44\nrisk,86,100\n");
    }

    let shows_name = |text: &str| text.contains("salary") || text.contains("73616c617279");
    let stored = Vec::from_iter(
        walk(&trial.path("c"))
            .into_iter()
            .filter(|path| path.to_string_lossy().contains("/names-0-")),
    );
    assert_eq!(stored.len(), 6);
    assert!(!stored.iter().any(|path| shows_name(&fs::read_to_string(path).unwrap())));
    assert!(
        shows_name(&String::from_iter(
            trial.read("a.csv").bytes().map(|byte| format!("{byte:02x}"))
        )),
        "the twin without a seal is caught"
    );
    stored.iter().for_each(|path| alter(path, |bytes| bytes[99] ^= 1));
    trial.collect("").prints("dose,risk\n26,30\n38,44\n86,100\n").says("could not be fetched");
}

#[test]
fn ids_are_never_sent_as_names_and_get_a_warning_as_data() {
    let trial = Trial::running(3);
    trial.write("a.csv", "id,x,y\nann,1,2\nben,3,4\n");
    trial.job(2, "--master bob --repeat bob=2").succeeds();
    trial.share("alice", "a.csv --names --transpose").succeeds();
    trial.share("bob", "b.csv --names").fails(2, "no names for its columns");
    trial.write("b.csv", "id,p,store_id\nann,1,0\nben,0,1\n");
    trial
        .run("query job.toml b.csv --identity c/bob --names")
        .prints(",p,store_id\nx,1,3\ny,2,4\n")
        .says("\"store_id\" of b.csv looks like ids");
}
