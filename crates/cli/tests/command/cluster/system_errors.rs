//! Files that cannot be read and threads that cannot start, neither of which is damage or a panic.

use std::fs::{self, File};
use std::path::Path;

use rustix::process::{Resource, Rlimit, prlimit};

use super::Trial;
use super::trial::{alter, walk};
use crate::{PRODUCT, Run};

const LOOP: &str = "Too many levels of symbolic links";

/// Keeps even root from opening a file, until what it gives is called.
fn block(path: &Path) -> impl FnOnce() + use<> {
    let (path, aside) = (path.to_owned(), tempfile::NamedTempFile::new().unwrap());
    fs::copy(&path, &aside).unwrap();
    fs::remove_file(&path).and_then(|()| std::os::unix::fs::symlink(&path, &path)).unwrap();
    move || fs::remove_file(&path).and_then(|()| fs::copy(aside, &path)).map(drop).unwrap()
}

#[track_caller]
fn blames_no_damage(run: Run) {
    let is_wrong = |words| run.stderr.contains(words);
    assert!(!["damaged", "missing", "again"].into_iter().any(is_wrong), "{}", run.stderr);
}

fn shared(flags: &str) -> Trial {
    let trial = Trial::running(3);
    trial.job(2, &format!("--no-seeds {flags}")).succeeds();
    trial.share_both();
    trial
}

#[test]
fn shares_that_cannot_be_read_are_not_damaged_and_stay() {
    let mut trial = shared("");
    for file in ["shares-1.words", "shares-1.seal", "source-1.toml"] {
        let unblock = block(&trial.stored(2, file)[0]);
        trial.start([2], "");
        blames_no_damage(trial.collect("").fails(1, "server 2: ").says(LOOP));
        unblock();
        trial.collect("").prints(PRODUCT);
        assert!(!trial.server(2).log().contains("damaged"));
    }
}

#[test]
fn a_running_server_says_why_it_cannot_read_and_takes_the_shares_again() {
    let trial = shared("");
    let _never = block(&trial.stored(2, "shares-1.words")[0]);
    blames_no_damage(trial.collect("").fails(1, LOOP));
    trial.share("bob", "b.csv").succeeds();
    trial.collect("").prints(PRODUCT);
}

#[test]
fn damage_is_called_damage_and_its_source_is_named() {
    for (flags, file) in [("", "shares-1.words"), ("--dealers sources", "-1.words")] {
        let mut trial = shared(flags);
        let files = trial.stored(2, file);
        let is_meant = |path: &&std::path::PathBuf| {
            flags.is_empty() || path.to_string_lossy().contains("-noise-")
        };
        alter(files.iter().find(is_meant).unwrap(), |bytes| bytes[0] ^= 1);
        trial.start([2], "");
        trial
            .collect("")
            .fails(1, "server 2: its shares from bob are damaged, until bob shares again");
    }
}

#[test]
fn a_database_that_cannot_be_read_is_not_damaged_and_stays() {
    let mut trial = Trial::running(3);
    trial.by("alice", "pir store a.csv --name db --readers bob --query-budget 9").succeeds();
    trial.by("bob", "pir get db 0").succeeds();
    for name in ["tables.share", "access.toml", "slots.toml", "edition.toml"] {
        let file = walk(&trial.path("c/server-2")).into_iter().find(|it| it.ends_with(name));
        let unblock = block(&file.unwrap());
        trial.start([2], "");
        blames_no_damage(trial.by("bob", "pir get db 1").fails(1, "server 2: ").says(LOOP));
        unblock();
        trial.start([2], "");
        trial.by("bob", "pir get db 1").prints("3,4\n");
    }
    trial.run("pir store a.csv --name db --dir d").succeeds();
    let _never = [1, 2, 3].map(|it| block(&trial.path(&format!("d/db/server-{it}.1.share"))));
    blames_no_damage(trial.run("pir get db 1 --dir d").fails(1, LOOP));
    blames_no_damage(trial.run("pir list --dir d").fails(1, LOOP));
}

#[test]
fn a_file_that_cannot_be_mapped_is_not_damaged() {
    let trial = shared("");
    let words = File::options().write(true).open(&trial.stored(1, "shares-1.words")[0]);
    words.unwrap().set_len(64 << 30).unwrap();
    let check =
        trial.spawn_after("ulimit -v 33554432", "store check --identity c/server-1").finish();
    let check = check.fails(1, "Cannot allocate memory").says("could not be checked");
    assert!(!check.stderr.contains("damaged"));
}

#[test]
fn no_command_panics_for_want_of_a_thread() {
    let trial = shared("");
    trial.write("t.csv", "id,x\nann,1\nben,2\n");
    trial.write("w.csv", "1,2\n");
    trial.run("pir store t.csv --name db --key id --dir d").succeeds();
    let needing = [
        "multiply a.csv b.csv",
        "multiply a.csv b.csv --threads 2",
        "multiply a.csv --expression A*A",
        "audit",
        "audit --scheme pir",
        "pir store t.csv --name db --key id --dir d",
        "pir store a.csv --name db --dir d --transpose",
        "pir get db ann --dir d",
        "pir sum db w.csv --dir d",
        "share job.toml a.csv --identity c/alice",
        "collect job.toml --identity c/carol",
        "store check --identity c/server-1",
        &Trial::line_of("alice", "status"),
        &Trial::line_of("server-1", "serve"),
    ];
    // No thread can have a stack of an exbibyte.
    let run = |line| trial.spawn_after("export RUST_MIN_STACK=1152921504606846976", line).finish();
    for line in needing {
        let run = run(line).fails(1, "cannot start the");
        assert!(!run.stderr.contains("panicked"), "{line}: {}", run.stderr);
    }
    let sources = "--source alice=900x900,float64,1 --source bob=900x900,float64,1";
    for line in [
        "plan --shape 512x512x512 --servers 9",
        &format!("plan {sources} --expression A@B@A@B"),
        &format!(
            "job new --cluster c/cluster.toml {sources} --expression A@B+A --master carol -o j.toml"
        ),
        "store list --identity c/server-1",
        "pir list --dir d",
    ] {
        let run = run(line);
        assert!(matches!(run.status, Some(0 | 1)), "{line}: {}", run.stderr);
    }
}

#[test]
fn a_server_without_a_thread_for_a_call_says_so_and_goes_on() {
    let mut trial = Trial::init(3, "");
    trial.start([1, 3], "");
    trial.start_after("export RUST_MIN_STACK=2147483648 RAYON_NUM_THREADS=2", [2], "");
    let server = trial.server(2).pid();
    let status = fs::read_to_string(format!("/proc/{}/status", server.as_raw_nonzero())).unwrap();
    let kib = status.split_whitespace().skip_while(|it| *it != "VmSize:").nth(1).unwrap();
    let limit =
        |current| prlimit(Some(server), Resource::As, Rlimit { current, maximum: None }).unwrap();
    limit(Some(1024 * kib.parse::<u64>().unwrap() + (1 << 30)));
    trial.by("alice", "multiply a.csv b.csv").fails(1, "the server cannot start a thread");
    limit(None);
    trial.by("alice", "multiply a.csv b.csv").prints(PRODUCT);
    assert!(!trial.server(2).log().contains("panicked"));
}
