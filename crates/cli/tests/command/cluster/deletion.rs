//! What is said to be deleted is gone.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::Trial;
use super::trial::walk;

/// Root can write anywhere, unless it gives that up.
const OBEY_PERMISSIONS: &str =
    "[ $(id -u) = 0 ] && set -- setpriv --bounding-set -dac_override \"$@\"";

fn set_mode(trial: &Trial, mode: u32) {
    for folder in walk(&trial.path("c/server-2/store")).iter().filter(|path| path.is_dir()) {
        fs::set_permissions(folder, fs::Permissions::from_mode(mode)).unwrap();
    }
}

#[test]
fn a_store_that_cannot_be_written_says_so_every_time() {
    let mut trial = Trial::init(3, "");
    trial.start_after(OBEY_PERMISSIONS, 1..=3, "");
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.by("alice", "pir store a.csv --name db").succeeds();
    let deletions = [("carol", "job delete job.toml"), ("alice", "pir delete db")];
    set_mode(&trial, 0o500);
    for (member, line) in deletions.repeat(2) {
        trial.by(member, line).fails(1, "storage failed");
    }
    trial.by("alice", "pir store b.csv --name db").fails(1, "storage failed");
    set_mode(&trial, 0o700);
    assert!(
        !trial.stored(2, "words").is_empty() && !trial.kept(2, "databases", "tables").is_empty()
    );
    deletions.into_iter().for_each(|(member, line)| _ = trial.by(member, line).succeeds());
    assert!(trial.stored(2, "").is_empty() && trial.kept(2, "databases", "").is_empty());
}

#[test]
fn a_sources_record_is_salted_and_goes_after_its_job() {
    let mut trial = Trial::running(3);
    let records = |trial: &Trial| walk(&trial.path("c/alice/shared")).split_off(1);
    for _ in 0..2 {
        trial.job(2, "").succeeds();
        trial.share("alice", "a.csv").succeeds();
    }
    let digest = |path| {
        fs::read_to_string(path)
            .unwrap()
            .lines()
            .find(|it| it.starts_with("data"))
            .unwrap()
            .to_owned()
    };
    let both = records(&trial);
    assert_ne!(digest(&both[0]), digest(&both[1]));

    trial.by("carol", "job delete job.toml").succeeds();
    trial.by("alice", "status").succeeds();
    assert_eq!(records(&trial).len(), 1);
    trial.kill(1..=3);
    trial.by("alice", "status");
    assert_eq!(records(&trial).len(), 1, "servers that are down may still hold the job");
    trial.start(1..=3, "--keep 0");
    super::trial::wait_until("the expired job's record goes", || {
        trial.by("alice", "status").succeeds();
        records(&trial).is_empty()
    });
}
