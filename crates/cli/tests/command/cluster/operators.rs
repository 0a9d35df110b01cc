//! What members and operators can see of a server, and remove from it.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use super::Trial;
use super::trial::alter;

fn listed(run: crate::Run, key: &str) -> Vec<Value> {
    serde_json::from_str::<Value>(&run.succeeds().stdout).unwrap()[key].as_array().unwrap().clone()
}

#[test]
fn members_see_their_own_jobs_and_no_others() {
    let mut trial = Trial::init(3, "--parties alice,bob,carol,dave");
    trial.start(1..=3, "--keep 1d");
    trial.enlarge(8);
    trial.job(8, "").succeeds();
    trial.share("bob", "b.csv").succeeds();
    let [job] = &listed(trial.by("carol", "job list --json"), "jobs")[..] else { panic!() };
    assert_eq!(
        (&job["sources"], &job["shared"]),
        (&json!(["alice", "bob"]), &json!([false, true]))
    );
    let left =
        job["expires"].as_u64().unwrap() - std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    assert!((86_000..=86_400).contains(&left) && job["bytes"].as_u64() > Some(0));
    assert!(trial.by("alice", "job list").succeeds().stdout.contains(job["id"].as_str().unwrap()));
    trial.by("dave", "job list").prints("no jobs\n");
    trial.kill(1..=3);
    trial.by("alice", "job list").fails(1, "only 0 of 3");
}

#[test]
fn an_operator_lists_checks_and_removes_whether_or_not_the_server_runs() {
    let mut trial = Trial::running(3);
    trial.enlarge(8);
    trial.job(8, "").succeeds();
    trial.share_both();
    trial.kill([2]);
    for server in [1, 2] {
        let store = |line: &str| trial.run(&format!("store {line} --identity c/server-{server}"));
        let [entry] = &listed(store("list --json"), "entries")[..] else { panic!() };
        assert_eq!(entry["members"], json!(["alice", "bob", "carol"]));
        store("check").prints("");
        let words = &trial.stored(server, ".words")[0];
        alter(words, |bytes| bytes[3] ^= 1);
        let checked = store("check").says("1 file(s)");
        assert!(
            checked.status == Some(1)
                && checked.stdout.contains(".words")
                && words.ends_with(checked.stdout.trim())
        );
        store("remove 00000000").fails(2, "store list");
        let what = if server == 1 { "--member bob" } else { &entry["id"].as_str().unwrap()[..8] };
        store(&format!("remove {what}")).succeeds().says("removed");
        store("list").prints("no entries\n");
    }
    trial.start([2], "");
    assert_eq!(
        trial.share("alice", "a.csv").fails(1, "deleted").stderr.matches("was deleted").count(),
        2
    );
    trial.run("store list --identity c/alice").fails(2, "not a server's store");
}

#[cfg(feature = "pir")]
#[test]
fn databases_are_listed_to_their_owners_readers_and_operators() {
    let trial = Trial::running(3);
    trial.by("alice", "pir store a.csv --name t --readers bob --query-budget 7").succeeds();
    for member in ["alice", "bob"] {
        let [it] = &listed(trial.by(member, "pir list --json"), "databases")[..] else { panic!() };
        assert_eq!(
            [&it["owner"], &it["query_budget"], &it["servers"]],
            [&json!("alice"), &json!(7), &json!([1, 2, 3])]
        );
    }
    trial.by("carol", "pir list").prints("no databases\n");
    trial.by("alice", "pir store a.csv --name t").succeeds().says("no longer holds");
    trial.run("pir store a.csv --name here --dir shares").succeeds();
    assert_eq!(listed(trial.run("pir list --dir shares --json"), "databases")[0]["name"], "here");

    alter(&trial.kept(1, "databases", ".share")[0], |bytes| *bytes.last_mut().unwrap() ^= 1);
    assert!(trial.run("store check --identity c/server-1").stdout.ends_with("tables.share\n"));
    trial.run("store remove t --identity c/server-1").succeeds();
    assert_eq!(
        listed(trial.by("bob", "pir list --json"), "databases")[0]["servers"],
        json!([2, 3])
    );
}

#[test]
fn metrics_count_and_name_nobody() {
    let mut trial = Trial::init(4, "");
    let address = format!("127.0.0.1:{}", trial.base_port + 10);
    trial.start(2..=4, "");
    assert!(TcpStream::connect(&address).is_err());
    trial.start([1], &format!("--metrics {address}"));
    let scrape = || {
        let (mut stream, mut page) = (TcpStream::connect(&address).unwrap(), String::new());
        stream
            .write_all(b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n")
            .and_then(|()| stream.read_to_string(&mut page))
            .unwrap();
        page
    };
    let figure = |name: &str| -> f64 {
        scrape()
            .lines()
            .find_map(|line| line.strip_prefix(&format!("crossalign_{name} "))?.parse().ok())
            .expect(name)
    };
    let rising = [
        "jobs",
        "received_bytes_total",
        "sent_bytes_total",
        "compute_seconds_total",
        "damaged_files_total",
        "refused_calls_total",
    ];
    assert_eq!(rising.map(figure), [0.0; 6]);

    let product = trial.enlarge(8);
    trial.job(8, "").succeeds();
    trial.share_both();
    trial.collect("").prints(&product);
    trial.stored(1, ".words").iter().for_each(|path| alter(path, |bytes| bytes[3] ^= 1));
    trial.share_both();
    trial.write("job.toml", "");
    trial.job(200_000, "").succeeds();
    trial.run("prepare job.toml --identity c/carol").fails(1, "--max-job-size");
    super::trial::wait_until("all have risen", || rising.map(figure).iter().all(|&it| it > 0.0));
    assert!(
        figure("store_bytes") > 1000.0
            && (3649.0..3650.1).contains(&figure("certificate_days_left"))
    );
    assert!(!["alice", "carol", "server-1"].iter().any(|name| scrape().contains(name)));
}

#[test]
fn status_reports_a_store_that_cannot_be_written() {
    let mut trial = Trial::running(3);
    let servers = listed(trial.by("alice", "status --json"), "servers");
    assert!(servers[0]["free_bytes"].is_u64() && servers[0]["certificate_days"] == 3650);
    trial.terminate(2);
    trial.start_after("ulimit -f 4", [2], "");
    assert!(
        trial.by("alice", "status").says("1 of 3").stdout.contains("its store cannot be written")
    );
}
