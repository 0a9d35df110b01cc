//! A server refuses what is past its limits, and goes on serving.

use super::Trial;
use super::trial::wait_until;
use crate::PRODUCT;

fn limited(flags: &str) -> Trial {
    let mut trial = Trial::init(3, "");
    trial.start(1..=3, flags);
    trial
}

#[test]
fn a_job_that_is_too_large_is_refused_before_anything_is_stored() {
    let trial = limited("--max-job-size 1MB");
    trial.job(100_000, "").succeeds();
    trial.run("prepare job.toml --identity c/carol").fails(1, "--max-job-size");
    assert!(trial.stored(1, "").is_empty());
    trial.by("alice", "multiply a.csv b.csv").prints(PRODUCT);
}

#[test]
fn an_empty_input_is_admitted_with_the_padding_that_it_travels_as() {
    let trial = limited("--max-job-size 1MiB");
    let new = |shape: &str, expression: &str| {
        let flags =
            format!("--source alice={shape},int64,1 --expression {expression} --master carol");
        trial.run(&format!("job new --cluster c/cluster.toml {flags} -o job.toml")).succeeds()
    };
    for (shape, expression) in
        [("100000000x0", "A*A"), ("0x100000000", "sum(A)"), ("1000x0", "A@A.T")]
    {
        new(shape, expression);
        trial.run("prepare job.toml --identity c/carol").fails(1, "--max-job-size");
    }
    trial.run("multiply a.csv --expression A[None,:0,:0] -o empty.npy").succeeds();
    let mut file = std::fs::read(trial.path("empty.npy")).unwrap();
    let at = file.windows(9).position(|it| it == b"(1, 0, 0)").unwrap();
    let end = file.len() - 1;
    file.splice(at..at + 2, *b"(549755813888");
    file.drain(end..end + 11);
    trial.write("empty.npy", file);
    let stacks = ["alice", "bob"].map(|name| format!("--source {name}=549755813888x0x0,float64,1"));
    trial
        .run(&format!(
            "job new --cluster c/cluster.toml {} --master carol -o job.toml",
            stacks.join(" ")
        ))
        .succeeds();
    trial.share("alice", "empty.npy").fails(1, "--max-job-size");
    assert!(trial.stored(3, "").is_empty());
}

#[test]
fn each_party_has_its_own_allowance_across_restarts() {
    let mut trial = limited("--max-disk-per-party 150B");
    trial.job(2, "").succeeds();
    trial.share("alice", "a.csv").succeeds();
    trial.start(1..=3, "--max-disk-per-party 150B");
    trial.by("alice", "multiply a.csv b.csv").fails(1, "--max-disk-per-party");
    for _ in 0..2 {
        trial.by("bob", "multiply a.csv b.csv").prints(PRODUCT);
    }
}

#[test]
fn a_job_that_was_admitted_can_be_dealt_again() {
    let mut trial = Trial::init(4, "");
    trial.start(1..=3, "--max-disk-per-party 96B");
    trial.job(2, "").succeeds();
    trial.run("prepare job.toml --identity c/carol").succeeds();
    trial.start([4], "--max-disk-per-party 96B");
    trial.run("prepare job.toml --identity c/carol").succeeds().says("on servers 1, 2, 3, 4");
    trial.share_both();
    trial.collect("").prints(PRODUCT);
}

#[test]
fn a_deleted_job_makes_room() {
    let trial = limited("--max-jobs 1");
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.by("alice", "multiply a.csv b.csv").fails(1, "--max-jobs");
    trial.run("job delete job.toml --identity c/carol").succeeds();
    trial.by("alice", "multiply a.csv b.csv").prints(PRODUCT);
}

#[test]
fn an_old_job_is_removed() {
    let mut trial = limited("");
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.start(1..=3, "--keep 1s");
    wait_until("the job is gone", || trial.stored(1, "").is_empty());
    trial.collect("").fails(1, "expired");
}

#[test]
fn a_full_disk_fails_the_request_only() {
    let mut trial = Trial::init(3, "");
    trial.start_after("ulimit -f 64", 1..=3, "");
    trial.write("wide.csv", "1,".repeat(20_000) + "1\n");
    trial.by("alice", "multiply wide.csv wide.csv --transpose-b").fails(1, "storage failed");
    trial.by("alice", "multiply a.csv b.csv").prints(PRODUCT);
}
