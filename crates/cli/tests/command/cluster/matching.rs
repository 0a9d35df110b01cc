//! Two members find their common ids.

use super::Trial;
use crate::Run;

fn line(member: &str, flags: &str) -> String {
    let other = if member == "alice" { "bob" } else { "alice" };
    Trial::line_of(
        member,
        &format!("match {member}.csv --with {other} -o {member}-common.csv {flags}"),
    )
}

fn both(trial: &Trial, flags: [&str; 2]) -> [Run; 2] {
    let first = trial.spawn(&line("alice", flags[0]));
    let second = trial.run(&line("bob", flags[1]));
    [first.finish(), second]
}

#[test]
fn two_raw_files_become_a_labelled_result() {
    let mut trial = Trial::running(4);
    trial.kill([1]);
    trial.write("alice.csv", "customer_id,town,spend\n9,York,1\n10,Hull,\n77,Leeds,8\n3,York,5\n");
    trial.write("bob.csv", "age;customer_id\n40;3\n50;4\n20;10\n30;9\n31;11\n");
    let [alice, bob] = both(&trial, ["", ""]);
    alice.succeeds().says("will each learn").says("bob has 5 ids").says("3 of your 4 ids");
    bob.succeeds().says("alice has 4 ids");
    assert_eq!(
        trial.read("alice-common.csv"),
        "customer_id,town,spend\n\"10\",Hull,\n\"3\",York,5\n\"9\",York,1\n"
    );
    trial.run("job new --cluster c/cluster.toml --source alice=3x1,float64,9 --source bob=3x1,int64,99 --master carol --expression A.T@B -o job.toml").succeeds();
    trial
        .share("alice", "alice-common.csv --drop town --missing mean --names")
        .succeeds()
        .says("1 gap filled");
    trial.share("bob", "bob-common.csv --names").succeeds();
    trial.collect("").prints(",age\nspend,290.0\n");

    // The greetings of the first exchange are still on the servers.
    let [alice, _] = both(&trial, ["--drop town --missing zero", ""]).map(Run::succeeds);
    assert_eq!(trial.read("alice-common.csv"), ",spend\n\"10\",0\n\"3\",5\n\"9\",1\n", "{alice:?}");
}

#[test]
fn refusals_reach_both_sides_and_few_matches_get_a_hint() {
    let mut trial = Trial::running(1);
    trial.write("alice.csv", "id,x\nAB,1\n007,2\nc,3\n");
    trial.write("bob.csv", "id,y\nab,1\n7,2\n");
    trial.run(&line("alice", "--timeout 0.2")).fails(1, "bob did not begin");
    let [alice, bob] = both(&trial, ["", "--max-ids 2"]);
    alice.fails(2, "bob allows at most 2 ids");
    bob.fails(2, "alice has 3 ids");
    assert!(!trial.path("bob-common.csv").exists());
    _ = both(&trial, ["", ""]).map(|run| run.succeeds().says("leading zeros"));
    assert_eq!(trial.read("bob-common.csv"), "id,y\n");
    trial.by("alice", "match alice.csv --with alice -o o.csv").fails(2, "with itself");
    trial.by("alice", "match alice.csv --with zed -o o.csv").fails(2, "not a member");
    trial.by("alice", "match alice.csv --with bob -o alice.csv").fails(2, "would be lost");
    trial.kill([1]);
    trial.run(&line("alice", "")).fails(1, "no server can carry");
    trial.write("alice.csv", "id,x\n7,1\n8,2\n7,3\n");
    trial.run(&line("alice", "")).fails(2, "line 4, column 1: the id \"7\" is on line 2 too");
}

#[test]
fn many_rounds_survive_the_death_of_their_carrier() {
    let mut trial = Trial::running(2);
    let table = |ids: std::ops::Range<u32>| {
        format!("id\n{}", String::from_iter(ids.map(|id| format!("p{id}\n"))))
    };
    trial.write("alice.csv", table(0..34_000));
    trial.write("bob.csv", table(33_000..50_000));
    let (mut alice, bob) = (trial.spawn(&line("alice", "")), trial.spawn(&line("bob", "")));
    alice.until_it_says("bob has");
    trial.kill([1]);
    _ = [alice, bob].map(|side| side.finish().succeeds());
    assert!(
        [trial.read("alice-common.csv"), trial.read("bob-common.csv")]
            .iter()
            .all(|common| *common == table(33_000..34_000))
    );
}
