//! Many runs on one upload.

use std::fs;

use super::Trial;
use super::trial::walk;
use crate::{PRODUCT, Run};

/// Bob brings the multiple of the identity matrix.
fn query(trial: &Trial, multiple: i64, flags: &str) -> Run {
    let file = format!("q{multiple}.csv");
    trial.write(&file, format!("{multiple},0\n0,{multiple}\n"));
    trial.run(&format!("query job.toml {file} --identity c/bob {flags}"))
}

fn times_a(by: i64) -> String {
    format!("{by},{}\n{},{}\n", 2 * by, 3 * by, 4 * by)
}

fn noise(trial: &Trial, server: usize) -> Vec<String> {
    let all = walk(&trial.path(&format!("c/server-{server}/store")));
    all.iter()
        .map(|path| path.file_name().unwrap().to_string_lossy().into_owned())
        .filter(|name| name.contains("noise"))
        .collect()
}

#[test]
fn the_limit_holds_across_restarts_and_a_lost_record() {
    let mut trial = Trial::running(3);
    trial
        .job(2, "--master bob --repeat bob=3")
        .succeeds()
        .says("About 1 ordinary run(s) would give all of alice's input away");
    trial.share("alice", "a.csv").succeeds();
    trial.run("prepare job.toml --identity c/bob").succeeds().says("nothing to prepare");
    query(&trial, 2, "--report r.json").prints(&times_a(2)).says("run      0");
    assert_eq!(
        (trial.json("r.json")["run"].as_u64(), trial.json("r.json")["bytes"]["upload"][0].as_u64()),
        (Some(0), Some(0))
    );
    query(&trial, 2, "").prints(&times_a(2)).says("run      0");
    trial.start(1..=3, "");
    trial.share("bob", "b.csv").succeeds().says("run      1");
    trial.collect("").prints(PRODUCT).says("run      1");
    trial.collect("--run 0").prints(&times_a(2));
    trial.collect("--run 3").fails(2, "runs are 0 to 2");
    trial.collect("--run 2 --timeout 0.2").fails(1, "bob did not share");
    fs::remove_dir_all(trial.path("c/bob/shared")).unwrap();
    query(&trial, 5, "").prints(&times_a(5)).says("run      2");
    trial.start(1..=3, "");
    fs::remove_dir_all(trial.path("c/bob/shared")).unwrap();
    query(&trial, 7, "").fails(2, "all its 3 run(s)");
    trial.share("alice", "b.csv").fails(2, "other data");
    trial.run("job delete job.toml --identity c/bob").succeeds();
    assert!(trial.stored(1, "").is_empty());
}

#[test]
fn noise_from_before_a_restart_is_never_used() {
    let mut trial = Trial::running(3);
    trial.job(2, "--master bob --repeat bob=40").succeeds();
    trial.share("alice", "a.csv").succeeds();
    query(&trial, 1, "").prints(&times_a(1));
    let spent = noise(&trial, 3);
    trial.kill(1..=3);
    assert!(!spent.is_empty() && noise(&trial, 3) == spent);
    trial.start(1..=3, "");
    trial.run("collect job.toml --identity c/bob").prints(&times_a(1));
    assert!(noise(&trial, 3).iter().all(|file| !spent.contains(file)));
    // Old runs leave memory, and take their noise with them.
    (2..22).for_each(|multiple| drop(query(&trial, multiple, "").prints(&times_a(multiple))));
    assert_eq!(noise(&trial, 3).len(), 16 * spent.len());
    trial.run("collect job.toml --identity c/bob --run 1").prints(&times_a(2));
}

#[test]
fn every_code_repeats_and_a_dead_server_is_made_up_for() {
    let mut trial = Trial::running(5);
    for flags in [
        "--scheme inner-na --partition 1,2,1 --servers 4",
        "--scheme ps --servers 3",
        "--scheme ep-na",
        "--partition 1,2,1",
        "--lanes wide --no-seeds",
        "--byzantine 1",
        "--colluding 0",
        "--expression A@B@B.T-A@B@B+A@B --servers 3",
    ] {
        trial.job(2, &format!("--master bob --repeat bob=2 {flags}")).succeeds();
        trial.share("alice", "a.csv").succeeds();
        [3, 4]
            .into_iter()
            .for_each(|multiple| drop(query(&trial, multiple, "").prints(&times_a(multiple))));
    }
    trial.job(2, "--master bob --repeat bob=3 --stragglers 2").succeeds();
    trial.share("alice", "a.csv").succeeds();
    for (multiple, down) in [(1, [1, 2]), (2, [4, 5]), (3, [1, 3])] {
        trial.kill(down);
        query(&trial, multiple, "").prints(&times_a(multiple));
        trial.start(down, "");
    }
    query(&trial, 4, "").fails(2, "all its 3 run(s)");
    trial.kill([3]);
    trial.run("collect job.toml --identity c/bob --run 1").fails(1, "hold bob's shares for run 1");
}

#[test]
fn queries_at_the_same_time_get_runs_of_their_own() {
    let trial = Trial::running(3);
    trial.job(2, "--master bob --repeat bob=6").succeeds();
    trial.share("alice", "a.csv").succeeds();
    std::thread::scope(|scope| {
        for multiple in 1..=6 {
            let trial = &trial;
            scope.spawn(move || query(trial, multiple, "").prints(&times_a(multiple)));
        }
    });
}

#[test]
fn the_summary_counts_bits_and_every_other_source() {
    let trial = Trial::init(3, "");
    let summary = |rest: &str| {
        let cluster = if rest.contains("--cluster") { "" } else { "--cluster c/cluster.toml" };
        trial.run(&format!("job new {cluster} --master bob --repeat bob=2 {rest}")).succeeds()
    };
    trial.run("cluster init five --servers 5").succeeds();
    summary("--source bob=1x384,float32,1 --source alice=384x20000,float32,1")
        .says("384 ordinary")
        .says("as few as 96")
        .says("more than this job allows");
    summary("--source bob=1x384,float32,1 --source alice=384x20000,float32,1 --partition 2,1,1 --cluster five/cluster.toml")
        .says("as few as 48");
    summary("--source bob=10x64,int8,9 --source alice=64x16,int8,9 --source alice=16,int8,9 --expression A@B+C")
        .says("About 7 ordinary run(s) would give all of alice's input away")
        .says("For C alone 1 would do");
    summary("--source bob=1x384,int8,9 --source alice=384x384,int8,9 --expression A@B@B")
        .says("About 384 ordinary")
        .says("as few as 1 ");
    summary("--source bob=1x384,float32,1 --source alice=384x20000,float32,1 --lanes wide")
        .says("as few as 181");
    summary("--source bob=1x40,int64,1000000000000 --source alice=40x3,int64,1")
        .says("as few as 1 ")
        .says("which this job allows");
    summary("--source bob=1x3,int8,9 --source alice=3x3,int8,9 --source carol=900x3,int8,9 --expression A@B+A@C[:3]")
        .says("3 ordinary run(s) would give all of alice's").says("900 ordinary run(s) would give all of carol's");
}

#[test]
fn what_cannot_be_repeated_is_refused() {
    let trial = Trial::init(3, "");
    trial.job(2, "--repeat carol=2").fails(2, "brings no input");
    trial.job(2, "--repeat bob=0").fails(2, "at least 1");
    trial.job(2, "--repeat bob").fails(2, "such as bob=100");
    for dealers in ["one-server", "sources"] {
        trial
            .job(2, &format!("--repeat bob=2 --dealers {dealers}"))
            .fails(2, "fresh noise from X + 1 servers");
    }
    trial.job(2, "--repeat bob=2").succeeds();
    query(&trial, 1, "").fails(2, "not the master");
    trial.run("query job.toml b.csv --identity c/carol").fails(2, "not the repeating source");
    trial.job(2, "--master bob").succeeds();
    query(&trial, 1, "").fails(2, "this job has one run");
}
