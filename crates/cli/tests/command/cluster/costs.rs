//! What a job is said to cost, what it then costs, and the ways to less.

use std::fs;

use serde_json::{Value, json};

use super::Trial;
use crate::PRODUCT;

#[test]
fn the_stated_cost_is_what_a_run_meters_and_stores() {
    let trial = Trial::running(5);
    trial.write("a.csv", ("0.1,".repeat(29) + "0.7\n").repeat(20));
    trial.write("b.csv", "3,-2,1\n".repeat(30));
    let sources = "--source alice=20x30,float64,1 --source bob=30x3,int64,3";
    for flags in [
        "--scheme gcsa-na --stragglers 0",
        "--scheme gcsa-na --stragglers 2 --dealers sources",
        "--scheme gcsa-na --stragglers 0 --no-seeds --precision single",
        "--scheme n-csa-na --colluding 2 --lanes wide",
        "--scheme inner-na",
        "--scheme ps",
    ] {
        let plans =
            trial.run(&format!("plan {sources} --servers 5 --json {flags}")).succeeds().stdout;
        let stated = &serde_json::from_str::<Value>(&plans).unwrap()["plans"][0]["estimate"];
        let new = format!(
            "job new --cluster c/cluster.toml {sources} --master carol -o job.toml {flags}"
        );
        let upload = indicatif::BinaryBytes(stated["upload_bytes"][0].as_u64().unwrap());
        for run in [trial.run(&new), trial.share("alice", "a.csv")] {
            run.succeeds()
                .says(&format!("{upload} from alice"))
                .says("on each server")
                .says("error bound");
        }
        trial.share("bob", "b.csv").succeeds();
        trial.collect("--report r.json --wait-for-all").succeeds();

        let report = trial.json("r.json");
        for kind in ["upload", "between_servers", "download"] {
            assert_eq!(report["bytes"][kind], stated[format!("{kind}_bytes")], "{flags}: {kind}");
        }
        let [error, most] = [&report, stated].map(|it| it["error_bound"].as_f64().unwrap());
        assert!(error <= most && most < 2.0 * error, "{flags}: {error} and {most}");
        let stored = |server| -> u64 {
            trial.stored(server, ".words").iter().map(|it| it.metadata().unwrap().len()).sum()
        };
        assert_eq!(json!(Vec::from_iter((1..=5).map(stored))), stated["disk_bytes"], "{flags}");
        trial.run("job delete job.toml --identity c/carol").succeeds();
    }
}

#[test]
fn a_server_that_was_down_gets_the_seed_that_the_others_were_solved_for() {
    let mut trial = Trial::init(4, "");
    trial.start(2..=4, "");
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.start([1], "");
    trial.share_both();
    let seed = fs::read(&trial.stored(1, "shares-0.words")[0]).unwrap();
    let record = super::trial::walk(&trial.path("c/alice/shared")).pop().unwrap();
    let digits: String = seed.iter().map(|byte| format!("{byte:02x}")).collect();
    assert!(seed.len() == 32 && !fs::read_to_string(record).unwrap().contains(&digits));
    trial.kill([4]);
    trial.collect("").prints(PRODUCT).says("from servers 1, 2, 3");
}

#[test]
fn an_owner_is_told_the_flags_that_work_without_a_server() {
    let mut trial = Trial::running(5);
    for (down, ways) in [(5, 2), (2, 1)] {
        trial.kill([down]);
        let failed =
            trial.by("alice", "multiply a.csv b.csv --scheme inner-na").fails(1, "every one");
        let advice = failed.stderr.split_once("or use ").unwrap().1.lines().next().unwrap();
        assert_eq!(advice.split(", or ").count(), ways, "{advice}");
        for flags in advice.split(", or ") {
            trial.by("alice", &format!("multiply a.csv b.csv {flags}")).prints(PRODUCT);
        }
        trial.start([down], "");
    }
}

#[test]
fn a_cluster_that_is_too_small_is_not_told_to_use_more_servers_than_it_has() {
    let trial = Trial::init(5, "--parties a,b,c,d,e");
    let sources: String =
        "abcde".chars().map(|name| format!("--source {name}=2x2,int64,9 ")).collect();
    for flags in ["--colluding 3", "--colluding 3 --servers 7"] {
        let run =
            trial.run(&format!("job new --cluster c/cluster.toml {sources} --master a {flags}"));
        assert!(!run.fails(2, "add servers to the cluster file").stderr.contains("--servers"));
    }
    assert!(!trial.run("job new --help").succeeds().stdout.contains("fewest"));
}
