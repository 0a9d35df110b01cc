//! Servers that are killed, frozen and started again, and sources that come back.

use std::fs;

use super::Trial;
use super::trial::wait_until;
use crate::PRODUCT;

const SIDE: usize = 700;

#[test]
fn the_first_dealers_may_be_dead_or_frozen_and_one_more_is_named() {
    let mut trial = Trial::running(5);
    trial.kill([1]);
    trial.freeze(2);
    trial.by("alice", "multiply a.csv b.csv").prints(PRODUCT).says("from servers 3, 4, 5");
    trial.job(2, "").succeeds();
    trial.share("alice", "a.csv").succeeds().says("server 1 lacks").says("server 2 lacks");
    trial.share("bob", "b.csv").succeeds();
    trial.collect("").prints(PRODUCT);
    let status = trial.by("bob", "status");
    assert_eq!(
        (status.status, status.stdout.matches(" down ").count()),
        (Some(1), 2),
        "{status:?}"
    );

    trial.freeze(5);
    for run in [trial.by("alice", "multiply a.csv b.csv"), trial.collect("")] {
        run.fails(1, "server 1: ").says("server 2: ").says("server 5: ").says("silent");
    }
    trial.thaw(2);
    trial.by("alice", "multiply a.csv b.csv").prints(PRODUCT);
}

#[test]
fn failures_past_the_fatal_one_are_named_too() {
    let trial = Trial::init(3, "");
    trial.job(2, "").succeeds();
    for line in
        ["multiply a.csv b.csv", "prepare job.toml", "share job.toml a.csv", "collect job.toml"]
    {
        let member = if line.starts_with("collect") { "carol" } else { "alice" };
        trial.by(member, line).fails(1, "only 0 of 3 can");
    }
}

#[test]
fn servers_may_die_or_freeze_in_the_middle_of_a_job() {
    for moment in ["shares-0", "shares-1", "noise"] {
        let mut trial = Trial::running(5);
        let product = trial.enlarge(SIDE);
        let job = trial.spawn(&Trial::line_of("alice", "multiply a.csv b.csv"));
        let ended = |trial: &mut Trial| trial.server(3).log().contains("removed");
        wait_until(moment, || !trial.stored(3, moment).is_empty() || ended(&mut trial));
        trial.kill([1]);
        trial.freeze(2);
        job.finish().prints(&product);
    }
}

#[test]
fn what_was_acknowledged_survives_a_kill() {
    let mut trial = Trial::running(3);
    trial.job(2, "").succeeds();
    trial.run("prepare job.toml --identity c/bob").succeeds().says("on servers 1, 2, 3");
    trial.share_both();
    let noise = trial.stored(3, "noise").len();
    trial.start(1..=3, "");
    trial.run("prepare job.toml --identity c/carol").succeeds();
    trial.collect("").prints(PRODUCT);
    assert_eq!(trial.stored(3, "noise").len(), noise, "the prepared deal was used");
}

#[test]
fn a_second_run_fills_in_the_very_same_shares() {
    let mut trial = Trial::running(4);
    trial.job(2, "").succeeds();
    trial.share("alice", "a.csv").succeeds();
    let shares = |trial: &Trial| fs::read(&trial.stored(4, "shares-0.words")[0]).unwrap();
    let first = shares(&trial);
    trial.kill([4]);
    fs::remove_dir_all(trial.path("c/server-4/store")).unwrap();
    trial.share("bob", "b.csv").succeeds().says("server 4 lacks");
    trial.start([4], "");
    trial.kill([1]);
    trial
        .collect("")
        .fails(1, "server 4: its shares from alice are missing, until alice shares again");
    trial.write("a.csv", "1;2\r\n3;4\r\n");
    trial.share_both();
    assert_eq!(shares(&trial), first);
    trial.collect("").prints(PRODUCT).says("from servers 2, 3, 4");
}

#[test]
fn other_data_or_a_lost_record_is_refused() {
    let trial = Trial::running(3);
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.share("alice", "b.csv").fails(2, "already shared other data");
    fs::remove_dir_all(trial.path("c/alice/shared")).unwrap();
    for file in ["a.csv", "b.csv"] {
        trial.share("alice", file).fails(2, "no record");
    }
    trial.collect("").prints(PRODUCT);
}

#[test]
fn half_written_and_damaged_shares_are_never_used() {
    let mut trial = Trial::running(3);
    trial.job(2, "").succeeds();
    trial.share_both();
    let damages: [fn(&Trial); 3] = [
        |trial| fs::remove_file(&trial.stored(2, "shares-0.seal")[0]).unwrap(),
        |trial| fs::write(&trial.stored(2, "shares-0.words")[0], [0; 16]).unwrap(),
        |trial| fs::write(&trial.stored(2, "shares-0.words")[0], [0; 32]).unwrap(),
    ];
    for (damage, state) in damages.into_iter().zip(["missing", "damaged", "damaged"]) {
        trial.kill([2]);
        damage(&trial);
        trial.start([2], "");
        trial.collect("").fails(1, &format!("server 2: its shares from alice are {state}"));
        trial.share("alice", "a.csv").succeeds();
        trial.collect("").prints(PRODUCT);
    }
}

#[test]
fn damage_while_a_server_runs_is_found_too() {
    let trial = Trial::running(3);
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.collect("").prints(PRODUCT);
    let damage = |stream| {
        let files =
            trial.stored(3, stream).into_iter().filter(|it| it.extension().unwrap() == "words");
        files.for_each(|path| fs::write(path, [0; 32]).unwrap());
    };
    damage("shares-0");
    trial.collect("").fails(1, "server 3: its shares from alice are damaged");
    trial.share("alice", "a.csv").succeeds();
    trial.collect("").prints(PRODUCT);
    damage("noise");
    trial.collect("").prints(PRODUCT);
}

#[test]
fn a_source_that_fails_does_not_leave_the_master_waiting() {
    let mut trial = Trial::init(3, "");
    trial.start_after("ulimit -f 64", 1..=3, "");
    trial.enlarge(100);
    trial.job(100, "--dealers sources").succeeds();
    trial.share("alice", "a.csv").fails(1, "storage failed");
    trial.share("bob", "b.csv").fails(1, "storage failed");
    trial.collect("").fails(1, "until alice shares again");
}

#[test]
fn an_owner_who_is_interrupted_leaves_nothing_behind() {
    let mut trial = Trial::running(3);
    trial.freeze(3);
    let job = trial.spawn(&Trial::line_of("alice", "multiply a.csv b.csv"));
    trial.server(1).until_it_says("stored shares");
    job.signal(rustix::process::Signal::TERM);
    assert_eq!(job.finish().status, Some(1));
    wait_until("the job is gone", || trial.stored(1, "").is_empty());
}

#[test]
fn a_source_that_is_killed_resumes() {
    let trial = Trial::running(3);
    let product = trial.enlarge(SIDE);
    trial.job(SIDE, "--dealers sources").succeeds();
    let source = trial.spawn("share job.toml a.csv --identity c/alice");
    wait_until("the upload begins", || !trial.stored(1, "words").is_empty());
    drop(source);
    trial.share_both();
    trial.collect("").prints(&product);
}

#[test]
fn a_server_stops_cleanly_and_logs_no_secrets() {
    let mut trial = Trial::init(3, "");
    trial.start(1..=3, "--log-json");
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.collect("").prints(PRODUCT);
    let log = trial.terminate(1).succeeds().says("stored shares").says("stopped").stderr;
    assert!(
        log.lines().all(|line| serde_json::from_str::<serde_json::Value>(line).is_ok()),
        "{log}"
    );

    let mut secrets = vec![trial.read("c/server-1/key.pem").lines().nth(1).unwrap().to_owned()];
    for path in trial.stored(1, ".words") {
        let bytes = fs::read(path).unwrap();
        secrets
            .extend(bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word).to_string()));
    }
    let leaks = |log: &str| secrets.iter().any(|secret| log.contains(secret));
    assert!(!leaks(&log));
    assert!(leaks(&format!("{log} share={}", secrets[1])), "the twin that logs a share is caught");
}

#[cfg(target_os = "linux")]
#[test]
fn a_server_that_is_killed_during_a_call_is_reported_in_plain_words() {
    let mut trial = Trial::running(3);
    trial.job(2, "").succeeds();
    trial.share_both();
    // The server waits for ever to read this, so the call is sure to be open.
    let record = trial.stored(2, "source-0.toml").remove(0);
    fs::remove_file(&record).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(&record).status().unwrap().success());
    trial.start([2], "");
    let collect = trial.spawn("collect job.toml --identity c/carol --patience 60");
    let mut writer = None;
    super::trial::wait_until("the server reads it", || {
        use std::os::unix::fs::OpenOptionsExt;
        let flags = rustix::fs::OFlags::NONBLOCK.bits() as i32;
        writer = fs::File::options().write(true).custom_flags(flags).open(&record).ok();
        writer.is_some()
    });
    trial.kill([2]);
    let run = collect.finish().fails(1, "server-2 at").says("the connection was lost");
    assert!(
        !["http", "TLS", "close_notify", "h2"].iter().any(|it| run.stderr.contains(it)),
        "{run:?}"
    );
}
