//! Stores that are damaged, or restored from a backup.

use std::fs;
use std::path::{Path, PathBuf};

use super::Trial;
use super::trial::{alter, copy, walk};
use crate::{PRODUCT, Run};

const STORE: &str = "c/server-1/store";
/// The damaged server is spare, and would go unheard on a busy machine.
const ALL: &str = "--wait-for-all";

/// Five servers with a job and a database that have both been used.
fn in_use(flags: &str) -> Trial {
    let trial = Trial::running(5);
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.collect("").prints(PRODUCT);
    trial.by("alice", &format!("pir store a.csv --name db --readers bob {flags}")).succeeds();
    trial.by("bob", "pir get db 0").prints("1,2\n");
    trial
}

#[test]
fn a_store_that_is_restored_onto_another_server_is_not_used() {
    let mut trial = in_use("");
    trial.kill([1, 5]);
    fs::remove_dir_all(trial.path("c/server-1/store/jobs")).unwrap();
    copy(&trial.path("c/server-5/store/jobs"), &trial.path("c/server-1/store/jobs"));
    trial.start([1], "");
    trial.collect(ALL).prints(PRODUCT).says("from servers 2, 3, 4");
    assert!(trial.stored(1, "shares").is_empty());
}

fn files(trial: &Trial) -> Vec<PathBuf> {
    let mut files = walk(&trial.path(STORE));
    files.retain(|path| path.is_file() && path.metadata().unwrap().len() > 0);
    files.sort();
    files
}

fn lookup_noise(trial: &Trial) -> Vec<PathBuf> {
    let is_noise = |path: &PathBuf| {
        path.to_string_lossy().contains("pad-") && path.extension().unwrap() == "words"
    };
    files(trial).into_iter().filter(is_noise).collect()
}

fn restore(trial: &mut Trial, backup: &str) {
    trial.kill([1]);
    fs::remove_dir_all(trial.path(STORE)).unwrap();
    copy(&trial.path(backup), &trial.path(STORE));
}

/// Changes the `nth` digit from the end of a record, or flips a bit of every word.
fn change_digit(path: &Path, nth: usize) {
    alter(path, |bytes| match std::str::from_utf8(bytes) {
        Ok(_) => {
            let digits: Vec<usize> =
                (0..bytes.len()).filter(|&at| bytes[at].is_ascii_digit()).collect();
            bytes[digits[digits.len() - 1 - nth % digits.len()]] ^= 1;
        }
        Err(_) => bytes.iter_mut().rev().skip(15).step_by(8).take(4096).for_each(|byte| *byte ^= 1),
    });
}

#[track_caller]
fn works_and_heals(trial: &Trial, what: &Path) {
    println!("{}", what.display());
    trial.collect("").prints(PRODUCT);
    trial.collect(ALL).prints(PRODUCT);
    trial.by("bob", "pir get db 1").prints("3,4\n");
    for (source, file) in [("alice", "a.csv"), ("bob", "b.csv")] {
        trial.share(source, file).succeeds().says("on servers 1-5");
    }
    let run = trial.collect(ALL).prints(PRODUCT);
    assert!(has_no_warning(&run), "{}", run.stderr);
}

fn has_no_warning(run: &Run) -> bool {
    !run.stderr.contains("warning")
}

#[test]
fn any_file_may_be_damaged_while_its_server_is_down() {
    let mut trial = in_use("");
    copy(&trial.path(STORE), &trial.path("backup"));
    let files = files(&trial);
    assert!(files.len() > 15, "{files:?}");
    for (index, path) in files.iter().enumerate() {
        let damages: [&dyn Fn(); 3] = [
            &|| change_digit(path, 7 * index),
            &|| alter(path, |bytes| bytes.truncate(bytes.len() / 2)),
            &|| fs::remove_file(path).unwrap(),
        ];
        for damage in damages {
            restore(&mut trial, "backup");
            damage();
            trial.start([1], "");
            works_and_heals(&trial, path);
        }
    }
}

#[test]
fn any_file_may_be_damaged_under_a_running_server() {
    let trial = in_use("");
    for (index, path) in files(&trial).iter().enumerate().filter(|(_, path)| path.exists()) {
        change_digit(path, index);
        works_and_heals(&trial, path);
    }
}

#[test]
fn records_without_a_checksum_may_be_damaged_too() {
    let mut trial = in_use("");
    trial.kill([1]);
    let mut records = files(&trial);
    records.retain(|path| fs::read(path).unwrap().starts_with(b"checksum"));
    for path in &records {
        let text = fs::read_to_string(path).unwrap();
        fs::write(path, format!("version = 1\n{}", text.splitn(3, '\n').last().unwrap())).unwrap();
    }
    copy(&trial.path(STORE), &trial.path("backup"));
    for path in &records {
        for digit in [0, 9, 20] {
            restore(&mut trial, "backup");
            change_digit(path, digit);
            trial.start([1], "");
            works_and_heals(&trial, path);
        }
    }
}

#[test]
fn a_flipped_share_is_named_and_never_decoded() {
    let mut trial = in_use("");
    // It could still hold the answer that it computed before the damage, which would be right.
    trial.start([1], "");
    trial.share_both();
    trial.kill([5]);
    change_digit(&trial.stored(1, "shares-0.words")[0], 0);
    trial.collect(ALL).prints(PRODUCT).says("from servers 2, 3, 4").says("server 1 was left out");
    trial.share_both();
    trial.kill([4]);
    change_digit(&trial.stored(1, "shares-0.words")[0], 0);
    trial.collect("").fails(1, "server 1: its shares from alice are damaged");
}

/// Changes a server's shares and mends their checksum, as faulty memory on the way to disk would.
fn forge(trial: &mut Trial) {
    trial.kill([1]);
    let words = &trial.stored(1, "lane-0-shares-1.words")[0];
    alter(words, |bytes| bytes[0] ^= 1);
    let path = words.with_extension("seal");
    let seal = crossalign_store::record::read::<serde_json::Value>(&path, "seal").unwrap().value;
    let crc32 = crc32fast::hash(&fs::read(words).unwrap());
    let text = format!("version = 1\nsender = 1\nrun = {}\ncrc32 = {crc32}\n", seal["run"]);
    fs::write(path, text).unwrap();
    trial.start([1], "");
}

#[test]
fn a_wrong_answer_is_put_right_by_spare_servers_or_is_an_error() {
    for (bound, width, lanes) in [(1000_u64, "wide", 1), (1 << 30, "wide", 2), (100, "narrow", 2)] {
        let mut trial = Trial::running(5);
        let sources = format!("--source alice=2x2,int64,{bound} --source bob=2x2,int64,{bound}");
        trial
            .run(&format!("job new --cluster c/cluster.toml {sources} --master carol -o job.toml --lanes {width}"))
            .succeeds();
        trial.run("prepare job.toml --identity c/carol").succeeds();
        trial.share_both();
        forge(&mut trial);
        trial.collect("").prints(PRODUCT).says(&format!("{lanes} lane"));
        trial.kill([5]);
        // With one spare answer the bound must tell which is wrong, and only one wide lane has the room.
        match lanes {
            1 => trial.collect(ALL).prints(PRODUCT).says("server 1 answered wrongly"),
            _ => trial.collect(ALL).fails(1, "cannot be reconciled"),
        };
        trial.kill([4]);
        trial.collect("").fails(1, "impossible result");
    }
}

#[test]
fn damaged_noise_is_dealt_again_at_no_cost_to_the_budget() {
    let mut trial = in_use("--query-budget 3");
    trial.kill([5]);
    lookup_noise(&trial).iter().for_each(|path| change_digit(path, 0));
    trial.by("bob", "pir get db 1").prints("3,4\n");
    trial.by("bob", "pir get db 1").prints("3,4\n");
    trial.by("bob", "pir get db 1").fails(2, "3 are spent");
}

#[test]
fn a_share_file_that_comes_back_is_used_again() {
    let trial = in_use("");
    let path = &trial.kept(1, "databases", "tables")[0];
    fs::rename(path, trial.path("aside")).unwrap();
    let get = || trial.by("bob", &format!("pir get db 1 {ALL}")).prints("3,4\n");
    get().says("server 1 took no part");
    fs::rename(trial.path("aside"), path).unwrap();
    super::trial::wait_until("the file is taken up", || has_no_warning(&get()));
}

#[test]
fn noise_from_a_backup_is_never_used() {
    let mut trial = in_use("");
    let noise = |trial: &Trial| -> Vec<Vec<u8>> {
        lookup_noise(trial).iter().map(|path| fs::read(path).unwrap()).collect()
    };
    let before = noise(&trial);
    assert!(!before.is_empty());
    copy(&trial.path("c"), &trial.path("backup"));
    trial.by("bob", "pir get db 1").prints("3,4\n");
    assert!(
        noise(&trial).iter().any(|it| before.contains(it)),
        "the twin that keeps its noise is caught"
    );
    trial.kill(1..=5);
    copy(&trial.path("backup"), &trial.path("c"));
    trial.start(1..=5, "");
    trial.by("bob", "pir get db 0").prints("1,2\n");
    assert!(noise(&trial).iter().all(|it| !before.contains(it)));
}
