//! Members that come, go and renew their certificates, while work goes on.

use super::Trial;

const RELOADED: &str = "reloaded";

impl Trial {
    fn add_server(&mut self, number: usize, name: &str, flags: &str) {
        let address = format!("127.0.0.1:{}", self.base_port + number - 1);
        self.run(&format!("keygen {name} -o c/server-{number} --address {address}")).succeeds();
        self.run(&format!("cluster add c/cluster.toml c/server-{number}/member.toml {flags}"))
            .succeeds();
        self.start([number], "");
    }
}

#[test]
fn a_job_outlives_renewals_an_added_server_and_a_rolling_restart() {
    for flags in ["", "--lanes wide --no-seeds"] {
        let mut trial = Trial::running(4);
        let (product, file) = (trial.enlarge(8), trial.read("c/cluster.toml"));
        trial.job(8, flags).succeeds();
        trial.share("alice", "a.csv").succeeds();
        for member in ["server-1", "server-2", "alice", "carol"] {
            let certificate = trial.read(&format!("c/{member}/cert.pem"));
            trial.run(&format!("keygen --renew -o c/{member} --days 10")).succeeds();
            assert_ne!(trial.read(&format!("c/{member}/cert.pem")), certificate);
        }
        assert_eq!(trial.read("c/cluster.toml"), file);
        trial.add_server(5, "server-5", "");
        trial.reload(1..=4, RELOADED);
        trial
            .by("alice", "status")
            .succeeds()
            .says("server-2: its certificate ends within 10 days")
            .says("your own certificate");
        trial.share("bob", "b.csv").succeeds();
        (1..=4).for_each(|server| trial.start([server], ""));
        assert!(!trial.collect("").prints(&product).stderr.contains("warning"));
    }
}

#[test]
fn a_server_that_is_replaced_or_removed_counts_as_down() {
    let mut trial = Trial::running(5);
    let product = trial.enlarge(8);
    trial.job(8, "--stragglers 2").succeeds();
    trial.share("alice", "a.csv").succeeds();
    #[cfg(feature = "pir")]
    trial.by("alice", "pir store a.csv --name t --stragglers 2").succeeds();

    trial.kill([1, 3]);
    trial.add_server(6, "server-3", "--replace");
    trial.run("cluster remove c/cluster.toml server-1").succeeds().says("removed  server-1");
    trial.reload([2, 4, 5], RELOADED);
    trial.reload([6], RELOADED);
    trial.share("bob", "b.csv").succeeds().says("removed from the cluster, or replaced");
    trial.collect("").prints(&product);
    assert!(trial.stored(6, "").is_empty(), "the new server gets nothing of the old job");
    #[cfg(feature = "pir")]
    trial
        .by("bob", "pir get t 0")
        .prints(&format!("{}\n", trial.read("a.csv").lines().next().unwrap()));
    trial.run("job delete job.toml --identity c/carol").succeeds();
    assert!(trial.stored(2, "").is_empty());
}

#[test]
fn a_job_that_a_change_has_ended_can_be_deleted() {
    let mut trial = Trial::running(3);
    trial.enlarge(8);
    trial.job(8, "").succeeds();
    trial.share_both();
    trial.write("old.toml", trial.read("c/cluster.toml"));
    trial.run("cluster remove c/cluster.toml alice").succeeds();
    trial.reload(1..=3, RELOADED);
    trial.collect("").fails(2, "delete it and make a new job");
    trial.collect("--cluster old.toml --timeout 5").fails(1, "made for other");
    trial.run("job delete job.toml --identity c/carol").succeeds();
    assert!(trial.stored(1, "").is_empty());
}

#[test]
fn a_new_party_is_told_that_it_is_unknown_until_the_servers_reload() {
    let mut trial = Trial::running(3);
    let product = trial.enlarge(8);
    let said = trial.run("keygen dave -o c/dave").succeeds().stderr;
    let fingerprint = said.split("fingerprint is ").nth(1).unwrap().split('.').next().unwrap();
    trial
        .run("cluster add c/cluster.toml c/dave/member.toml")
        .succeeds()
        .says(&format!("dave, with the fingerprint {fingerprint}"));
    let status = trial.by("dave", "status");
    assert!(status.stdout.contains("does not know you yet") && !status.stdout.contains("down"));
    assert!(
        !trial
            .by("dave", "multiply a.csv b.csv")
            .fails(1, "does not know you yet")
            .stderr
            .contains("bring them back")
    );
    trial.reload(1..=3, RELOADED);

    let file = trial.read("c/cluster.toml");
    trial.write("c/cluster.toml", "version = 1\n[[server");
    trial.reload(1..=3, "cannot reload");
    trial.write("c/cluster.toml", file);
    trial.by("dave", "multiply a.csv b.csv").prints(&product);
    assert!(
        trial.server(1).log().contains("caller=\"dave\"")
            && !trial.server(1).log().contains("source alice")
    );
}

#[test]
fn edits_keep_comments_and_links_and_a_refused_one_changes_nothing() {
    let trial = Trial::init(4, "--topology ring");
    let text = trial.read("c/cluster.toml").replace(
        "[[server]]\nname = \"server-2\"",
        "# Our servers\n\n# Run by Oslo\n[[server]]\nname = \"server-2\"",
    );
    trial.write(
        "c/cluster.toml",
        text.replace("name = \"bob\"", "name = \"bob\"  # the bank") + "# The end\n",
    );
    trial.run("keygen bob -o other").succeeds();
    let before = trial.read("c/cluster.toml");
    trial.run("cluster add c/cluster.toml other/member.toml").fails(2, "--replace");
    trial.run("cluster add c/cluster.toml other/key.pem").fails(2, "not a member's entry");
    trial.run("cluster remove c/cluster.toml dave").fails(2, "not a member");
    trial.run("cluster add c/cluster.toml c/bob/member.toml").succeeds();
    assert_eq!(trial.read("c/cluster.toml"), before);

    trial
        .run("cluster add c/cluster.toml other/member.toml --replace")
        .succeeds()
        .says("removed  bob")
        .says("added    bob");
    trial.run("cluster remove c/cluster.toml server-2").succeeds();
    let after = trial.read("c/cluster.toml");
    for kept in
        ["# A crossalign cluster", "# Our servers", "# the bank", "# The end", "[1, 3], [2, 3]]"]
    {
        assert!(after.contains(kept), "no {kept} in {after}");
    }
    assert!(!after.contains("Oslo"));
    let made = trial
        .run("cluster add new.toml c/alice/member.toml c/server-1/member.toml")
        .succeeds()
        .stdout;
    assert_eq!(trial.run("cluster list new.toml").succeeds().stdout, made);
    assert!(made.starts_with("server 1  server-1  ") && made.lines().count() == 2);
}

#[cfg(feature = "pir")]
#[test]
fn a_database_of_version_1_does_not_answer_from_a_server_that_has_moved() {
    let mut trial = Trial::running(4);
    trial.write("w.csv", "1,1\n");
    trial.write("t.csv", "1.5\n2.25\n");
    trial.by("alice", "pir store t.csv --name t --lanes wide --no-seeds").succeeds();
    trial.by("bob", "pir sum t w.csv").prints("3.75\n");
    trial.run("cluster remove c/cluster.toml server-2").succeeds().says("still holds shares");
    trial.run("cluster add c/cluster.toml c/server-2/member.toml").succeeds();
    trial.reload(1..=4, RELOADED);
    trial.by("bob", "pir sum t w.csv").fails(1, "another place in the cluster file");
}
