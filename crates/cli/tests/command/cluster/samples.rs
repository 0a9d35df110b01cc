//! Files that a release wrote, which every later one must open whole.

use std::fs;
use std::path::Path;

use super::Trial;
use super::trial::copy;
use crate::PRODUCT;

/// The sample's cluster, running on this trial's ports.
fn restored(version: &str) -> Trial {
    let mut trial = Trial::empty();
    copy(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(version),
        &trial.path(""),
    );
    let move_port = |text: String, n| {
        text.replace(&format!(":{}\"", 7401 + n), &format!(":{}\"", trial.base_port + n))
    };
    trial.write("c/cluster.toml", (0..3).fold(trial.read("c/cluster.toml"), move_port));
    trial.start(1..=3, "--keep 200y");
    trial
}

#[test]
fn every_version_of_a_cluster_and_its_job_opens() {
    ["v1", "v2"].into_iter().for_each(open_job);
}

fn open_job(version: &str) {
    let mut trial = restored(version);
    let noise = trial.stored(3, "noise").len();
    assert_eq!(trial.collect("--timeout 5").prints(PRODUCT).stderr.matches("warning").count(), 0);
    assert_eq!(trial.stored(3, "noise").len(), noise, "the stored deal was used");

    // The sources' records give the very shares that the other servers hold.
    for server in [3, 1] {
        trial.kill([server]);
        fs::remove_dir_all(trial.path(&format!("c/server-{server}/store"))).unwrap();
        trial.start([server], "--keep 200y");
        trial.share("alice", "left.csv --transpose").succeeds();
        trial.share("bob", "right.csv").succeeds();
        trial.collect("").prints(PRODUCT);
    }
}

#[test]
fn version_2_of_a_repeated_program_opens() {
    let trial = restored("v2-program");
    // The job is named by its circuit, so this also holds the compiler to its output.
    let first = trial.collect("--timeout 5 --report r.json").succeeds().says("run      0").stdout;
    assert!(trial.json("r.json")["steps"].as_u64() > Some(10));
    let entry = |(line, name): (&str, &str)| line.strip_prefix(name).unwrap().parse().unwrap();
    let entries: Vec<f64> = first.lines().skip(1).zip(["p,", "q,"]).map(entry).collect();
    assert!(
        entries.len() == 2
            && (entries[0] + 2310.0 / 701.0).abs() < 1e-12
            && (entries[1] - 6180.0 / 701.0).abs() < 1e-12,
        "{first}"
    );
    trial.run("query job.toml right.csv --identity c/bob").succeeds().says("run      0");
    trial.write("other.csv", "id,y\nann,1\nben,1\n");
    trial.run("query job.toml other.csv --identity c/bob").succeeds().says("run      1");
}

#[test]
fn every_version_of_a_program_opens_and_one_with_rounded_constants_is_warned_of() {
    let trial = restored("v2");
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/programs"), &trial.path(""));
    trial.write("a.csv", "7,14\n21,28\n");
    trial.write("b.csv", "-3,-6\n-9,-12\n");
    for (job, is_rounded) in [("v2-rounded.toml", true), ("v3-exact.toml", false)] {
        for source in ["a.csv --identity c/alice", "b.csv --identity c/bob"] {
            let log = trial.run(&format!("share {job} {source}")).succeeds().stderr;
            let warning = log.find("can separate the terms");
            assert!(warning.is_some() == is_rounded && warning < log.find("shared "), "{log}");
        }
        let result = trial.run(&format!("collect {job} --identity c/carol")).succeeds().stdout;
        let entries = Vec::from_iter(result.split([',', '\n']).flat_map(str::parse::<f64>));
        assert!(entries.len() == 4 && entries.iter().all(|it| it.abs() < 1e-16), "{result}");
        assert_eq!(entries == [0.0; 4], !is_rounded);
    }
}

#[cfg(feature = "pir")]
#[test]
fn every_version_of_a_database_opens() {
    ["v1", "v2"].into_iter().for_each(open_database);
}

#[cfg(feature = "pir")]
fn open_database(version: &str) {
    let trial = restored(version);
    trial.write("w.csv", "1,0.5\n");
    for place in ["--dir shares", "--cluster c/cluster.toml --identity c/bob"] {
        trial.run(&format!("pir get left ben {place} --report r.json")).prints("ben,2,4\n");
        trial.run(&format!("pir sum left w.csv {place}")).prints("2.0,5.0\n");
    }
    trial.by("bob", "pir get left ann").fails(2, "3 are spent");
}

#[cfg(feature = "pir")]
#[test]
fn version_3_of_identities_and_a_database_opens() {
    let mut trial = restored("v3-database");
    trial.by("bob", "pir get left ben ann").prints("ben,2,4\nann,1,3\n");
    trial.by("bob", "pir get left ann").fails(2, "3 are spent");
    trial.by("carol", "pir get left ann").prints("ann,1,3\n");
    trial.by("alice", "pir get left ann").fails(2, "not a reader");

    // Older stores list no records, and those that they have are listed from the first start on.
    for version in ["v3-database", "v2", "v1"] {
        drop(trial);
        trial = restored(version);
        trial.kill(1..=3);
        let counts = trial.kept(1, "databases", "reader-bob")[0].join("slots.toml");
        fs::remove_file(counts).unwrap();
        trial.start(1..=3, "--keep 200y");
        trial.by("bob", "pir get left ann").fails(1, "count of the queries of bob is damaged");
    }
}
