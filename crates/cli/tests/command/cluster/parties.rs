//! Both ways to work, when nothing fails.

use std::collections::HashSet;
use std::fs;

use serde_json::json;

use super::Trial;
use super::trial::wait_until;
use crate::PRODUCT;

#[test]
fn one_owner_runs_every_scheme_and_leaves_nothing_behind() {
    let trial = Trial::running(15);
    let multiply = |rest: &str, product: &str| {
        let line = format!("multiply a.csv b.csv --wait-for-all {rest}");
        let run = trial.by("alice", &line).prints(product);
        // A server removes the files once the job's last request has ended.
        let jobs = |server| fs::read_dir(trial.path(&format!("c/server-{server}/store/jobs")));
        let is_folder = |entry: fs::DirEntry| entry.path().is_dir();
        wait_until("the job is gone", || {
            !(1..=15).flat_map(|server| jobs(server).unwrap()).flatten().any(is_folder)
        });
        run
    };
    for scheme in ["gcsa-na", "n-csa-na", "strassen-na", "ep-na", "ps", "inner-na"] {
        multiply(&format!("--scheme {scheme}"), PRODUCT);
    }
    multiply("a.csv", "85,126\n193,286\n");
    multiply("--expression A@B+A", "20,24\n46,54\n");
    let liar = "--servers 5 --byzantine 1 --simulate-corrupt 2";
    multiply(liar, PRODUCT).says("server 2 answered wrongly");
    trial.by("alice", "multiply a.csv b.csv --servers 16").fails(2, "the cluster has 15");
    assert!((1..=15).all(|server| trial.stored(server, "").is_empty()));
}

#[test]
fn traffic_is_metered_as_in_one_process() {
    let trial = Trial::running(3);
    trial.run("multiply a.csv b.csv --range-bits 20 --report local.json").succeeds();
    trial.by("alice", "multiply a.csv b.csv --range-bits 20 --report owner.json").succeeds();
    trial.job(2, "").succeeds();
    trial.share_both();
    trial.collect("--report parties.json").succeeds();
    let expected = json!({"upload": [24, 24], "between_servers": 32, "download": 24});
    for report in ["local.json", "owner.json", "parties.json"] {
        assert_eq!(trial.json(report)["elements"], expected, "{report}");
        assert_eq!(
            trial.json(report)["bytes"],
            json!({"upload": [64, 64], "between_servers": 128, "download": 48})
        );
    }
}

#[test]
fn parties_come_in_any_order_and_the_master_may_come_again() {
    let mut trial = Trial::running(5);
    for flags in ["", "--dealers sources", "--dealers one-server", "--scheme ps", "--byzantine 1"] {
        trial.job(2, flags).succeeds();
        trial
            .share("bob", "b.csv")
            .succeeds()
            .says("any 1 server learns nothing")
            .says("on servers 1-5");
        let mut master = trial.spawn("collect job.toml --identity c/carol");
        master.until_it_says("for alice to share");
        trial.share("alice", "a.csv").succeeds();
        master.finish().prints(PRODUCT);
        assert!(!trial.collect("--timeout 0.001").prints(PRODUCT).stderr.contains("waiting"));
    }
    trial.run("job delete job.toml --identity c/alice").fails(2, "not the master");
    trial.run("job delete job.toml --identity c/carol").succeeds();
    trial.start(1..=5, "");
    trial.collect("").fails(1, "was deleted");
}

#[test]
fn floats_and_chains_between_parties() {
    let trial = Trial::running(5);
    trial.write("c.csv", "0.5\n-0.25\n");
    let sources =
        "--source alice=2x2,int64,9 --source bob=2x2,int64,9 --source carol=2x1,float64,1";
    trial
        .run(&format!("job new --cluster c/cluster.toml {sources} --master bob -o job.toml"))
        .succeeds();
    trial.share_both();
    trial.share("carol", "c.csv").succeeds().says("is a source too");
    trial.run("collect job.toml --identity c/bob").prints("4.0\n9.0\n");
}

#[test]
fn data_outside_the_job_is_refused_before_anything_is_sent() {
    let trial = Trial::running(3);
    trial.job(2, "").succeeds();
    for (text, words) in
        [("1,2\n3,1001\n", "1000"), ("1,2,3\n4,5,6\n", "shape"), ("1,2\n3,4.5\n", "bad.csv")]
    {
        trial.write("bad.csv", text);
        trial.share("alice", "bad.csv").fails(2, words);
    }
    trial.share("carol", "a.csv").fails(2, "carol is not a source");
    trial.run("collect job.toml --identity c/alice").fails(2, "alice is not the master");
    assert!(trial.stored(1, "").is_empty());
    trial.share("alice", "a.csv").succeeds();
    trial.collect("--timeout 0.2").fails(1, "bob did not share");
}

#[test]
fn rows_in_another_order_are_refused_and_labels_stay_at_home() {
    let trial = Trial::running(3);
    trial.write("left.csv", "id,age,dose\npatient-ann,1,3\npatient-ben,2,4\n");
    trial.write("right.csv", "id,x,y\npatient-ann,5,6\npatient-ben,7,8\n");
    trial.write("turned.csv", "id,x,y\npatient-ben,7,8\npatient-ann,5,6\n");
    let collect = |right| {
        trial.job(2, "").succeeds();
        trial.share("alice", "left.csv --transpose").succeeds();
        trial.share("bob", right).succeeds();
        trial.collect("")
    };
    assert!(!collect("right.csv").prints(PRODUCT).stderr.contains("warning"));
    collect("b.csv").prints(PRODUCT).says("were not compared");
    collect("turned.csv").fails(2, "alice and bob label the shared dimension differently");
    trial.collect("--ignore-labels").prints("17,20\n41,48\n");

    let shows_label = |path| String::from_utf8_lossy(&fs::read(path).unwrap()).contains("patient-");
    assert!(shows_label(trial.path("left.csv")), "the twin that has labels is caught");
    assert!(!trial.stored(1, "").into_iter().any(shows_label));
    let fingerprint = |path| {
        fs::read_to_string(path)
            .unwrap()
            .lines()
            .find(|it| it.contains("labels"))
            .unwrap()
            .to_owned()
    };
    let fingerprints: HashSet<_> =
        trial.stored(1, "source-0").into_iter().map(fingerprint).collect();
    assert_eq!(fingerprints.len(), 3, "the same labels look different in each job");
}

#[test]
fn a_job_is_bound_to_its_file_and_its_cluster() {
    let trial = Trial::running(3);
    trial.job(2, "").succeeds();
    let job = trial.read("job.toml");
    assert!(job.lines().count() < 40);
    trial.write("job.toml", job.replacen("1000", "2000", 1));
    trial.share("alice", "a.csv").fails(2, "was changed after it was made");
    trial.write("job.toml", job.replace("version = 2", "version = 3"));
    trial.share("alice", "a.csv").fails(2, "was changed after it was made");
    trial.write("job.toml", job.replace("version = 2", "version = 4"));
    trial.share("alice", "a.csv").fails(2, "upgrade crossalign");

    let windows = format!("\u{feff}{}", job.replace('\n', "\r\n"));
    trial.write("job.toml", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    trial.share("alice", "a.csv").succeeds();
    fs::create_dir(trial.path("elsewhere")).unwrap();
    trial.write("elsewhere/job.toml", windows);
    trial.run("share elsewhere/job.toml b.csv --identity c/bob").succeeds();
    trial.write("other.toml", trial.read("c/cluster.toml").replace("\"bob\"", "\"ben\""));
    trial.collect("--cluster other.toml").fails(2, "other parties, servers or links");
    trial.collect("").prints(PRODUCT);
}

#[test]
fn a_job_file_is_never_lost_to_an_output() {
    let trial = Trial::init(3, "");
    trial.job(2, "").succeeds();
    let first = trial.read("job.toml");
    trial.collect("--report job.toml").fails(2, "is the job file");
    let run = trial.job(2, "").succeeds();
    let kept = run.stderr.split("which is now ").nth(1).unwrap().lines().next().unwrap();
    assert_eq!(trial.read(kept), first);
}

#[test]
fn a_column_of_text_is_a_vector_with_its_labels() {
    let trial = Trial::running(3);
    trial.write("left.csv", "id,age,dose\nann,1,3\nben,2,4\n");
    for (right, status) in [("id,y\nann,5\nben,7\n", 0), ("id,y\nben,7\nann,5\n", 2)] {
        let sources = "--source alice=2x2,int64,9 --source bob=2,int64,9";
        trial
            .run(&format!("job new --cluster c/cluster.toml {sources} --master carol -o job.toml"))
            .succeeds();
        trial.write("right.csv", right);
        trial.share("alice", "left.csv --transpose").succeeds();
        trial.share("bob", "right.csv").succeeds();
        let run = trial.collect("");
        assert_eq!(
            (run.status, &*run.stdout),
            (Some(status), if status == 0 { "19\n43\n" } else { "" })
        );
    }
}

#[test]
fn twenty_jobs_run_at_once() {
    let trial = Trial::running(5);
    let start = |job: usize| {
        trial.write(&format!("a{job}.csv"), format!("{job},1\n"));
        trial.spawn(&Trial::line_of(
            ["alice", "bob"][job % 2],
            &format!("multiply a{job}.csv b.csv"),
        ))
    };
    let jobs: Vec<_> = (2..22).map(|job| (job, start(job))).collect();
    for (job, process) in jobs {
        process.finish().prints(&format!("{},{}\n", 5 * job + 7, 6 * job + 8));
    }
}
