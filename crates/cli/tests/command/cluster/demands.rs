//! What the owner of a secret can insist on.

use super::Trial;
use crate::PRODUCT;

#[test]
fn a_source_sends_nothing_to_a_job_that_protects_too_little() {
    let mut trial = Trial::running(3);
    trial.job(2, "").succeeds();
    trial.share("alice", "a.csv --min-colluding 2").fails(2, "--min-colluding is 2");
    assert!(!trial.server(1).log().contains("admitted") && !trial.path("c/alice/shared").exists());
    trial.share("alice", "a.csv --min-colluding 1").succeeds();
}

#[test]
fn everyone_is_warned_if_the_master_may_deal_all_the_noise() {
    let trial = Trial::running(3);
    let new = |flags: &str| {
        let sources = "--source alice=2x2,int64,9 --source bob=2x2,int64,9";
        trial
            .run(&format!("job new --cluster c/cluster.toml {sources} -o job.toml {flags}"))
            .succeeds()
    };
    let warning = "the master is one of the servers";
    assert!(!new("--master server-1").stderr.contains(warning));
    assert!(!new("--master carol --dealers one-server").stderr.contains(warning));
    new("--master server-1 --dealers one-server").says(warning);
    trial.share("alice", "a.csv").succeeds().says(warning);
    trial.share("bob", "b.csv").succeeds();
    trial.by("server-1", "collect job.toml").prints(PRODUCT).says(warning);
}

#[cfg(feature = "pir")]
#[test]
fn a_reader_asks_nothing_of_the_wrong_database() {
    let mut trial = Trial::running(3);
    trial.write("w.csv", "0,1\n");
    trial.by("alice", "pir store a.csv --name db").succeeds();
    trial.run("pir store a.csv --name db --dir shares").succeeds();
    let queries = ["pir get db 1", "pir sum db w.csv"];
    for query in queries {
        trial.by("bob", &format!("{query} --min-private 2")).fails(2, "--min-private is 2");
        trial.by("bob", &format!("{query} --owner carol")).fails(2, "stored by alice");
        trial.run(&format!("{query} --dir shares --min-private 2")).fails(2, "--min-private is 2");
        trial.run(&format!("{query} --dir shares --owner alice")).fails(2, "needs a cluster");
    }
    assert!(!trial.server(1).log().contains("took queries"));
    for query in queries {
        trial
            .by("bob", &format!("{query} --min-private 1 --owner alice"))
            .prints("3,4\n")
            .says("owner    alice");
    }
    trial.server(1).until_it_says("took queries");
}

#[test]
fn a_patient_caller_outlasts_a_silence() {
    let mut trial = Trial::running(3);
    trial.freeze(3);
    let patient = trial.spawn(&Trial::line_of("alice", "multiply a.csv b.csv --patience 100"));
    trial
        .by("bob", "multiply a.csv b.csv --patience 4")
        .fails(1, "silent for 4.0s")
        .says("--patience");
    trial.thaw(3);
    patient.finish().prints(PRODUCT);
}
