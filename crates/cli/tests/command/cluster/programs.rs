//! Expressions between separate parties.

use std::fs;

use super::Trial;
use super::links::start_confined;
use super::trial::{alter, wait_until};
use crate::Run;

const SQUARE: &str = "2x2,int64,1000";
/// `(A@B + A)@B@A` of `a.csv` and `b.csv`, which takes three steps on three servers.
const NESTED: &str = "--expression (A@B+A)@B@A";
const VALUE: &str = "1204,1784\n2732,4048\n";

fn new_job(trial: &Trial, sources: &[(&str, &str)], flags: &str) -> Run {
    let sources: String =
        sources.iter().map(|(name, it)| format!(" --source {name}={it}")).collect();
    let master = if flags.contains("--master") { "" } else { "--master carol" };
    trial.run(&format!("job new --cluster c/cluster.toml{sources} {master} -o job.toml {flags}"))
}

fn nested(trial: &Trial, flags: &str) -> Run {
    new_job(trial, &[("alice", SQUARE), ("bob", SQUARE)], &format!("{NESTED} {flags}"))
}

#[test]
fn a_program_is_shown_prepared_and_run_and_outlives_restarts() {
    let mut trial = Trial::running(3);
    nested(&trial, "").succeeds().says("3 steps").says("could read inputs off it");
    assert!(trial.read("job.toml").contains("expression = \"(A@B+A)@B@A\""));
    trial.run("prepare job.toml --identity c/alice").succeeds();
    let pads = trial.stored(3, "pad");
    assert_eq!(pads.len(), 2 * 2 * 2, "two dealers, two steps, and a seal for each");
    trial.share("alice", "a.csv").succeeds().says("(A@B+A)@B@A, with A from alice, B from bob");
    trial.start(1..=3, "");
    trial.share("bob", "b.csv").succeeds();
    trial.collect("--report r.json").prints(VALUE);
    assert_eq!(
        (trial.json("r.json")["steps"].as_u64(), trial.stored(3, "pad").len()),
        (Some(3), pads.len())
    );

    // A server that has lost an opened value catches up under the same deal.
    let opened = trial.stored(2, "opened");
    trial.kill(1..=3);
    opened.iter().for_each(|path| fs::remove_file(path).unwrap());
    trial.stored(3, "opened").iter().for_each(|path| alter(path, |bytes| bytes[0] ^= 1));
    trial.start(1..=3, "");
    trial.collect("").prints(VALUE);
    assert_eq!(trial.stored(2, "opened").len(), opened.len());
    assert_eq!(trial.stored(3, "pad").len(), pads.len());

    trial.write("job.toml", trial.read("job.toml").replace("+A)", "+B)"));
    trial.share("alice", "a.csv").fails(2, "was changed after it was made");
}

#[test]
fn a_sum_takes_two_servers_and_several_members_get_it() {
    let trial = Trial::running(2);
    let sources = [("alice", SQUARE), ("bob", SQUARE), ("alice", "2,int8,9")];
    new_job(&trial, &sources, "--expression A+B.T-C --master bob,carol")
        .succeeds()
        .says("bob, carol get");
    trial.write("c.csv", "1\n2\n");
    trial.share("alice", "a.csv").fails(2, "brings the inputs A and C");
    trial.share("alice", "b.csv --input B").fails(2, "does not bring B");
    trial.share("alice", "a.csv --input A").succeeds();
    trial.share("alice", "c.csv --input C").succeeds();
    trial.share("alice", "b.csv --input A").fails(2, "other data");
    trial.share("bob", "b.csv").succeeds();
    for master in ["bob", "carol"] {
        trial.run(&format!("collect job.toml --identity c/{master}")).prints("5,7\n8,10\n");
    }
    trial.run("collect job.toml --identity c/alice").fails(2, "not a master");
    trial.run("job delete job.toml --identity c/carol").succeeds();
    trial.by("alice", "multiply a.csv b.csv --expression A+B").prints("6,8\n10,12\n");
}

#[test]
fn rows_are_padded_and_labels_are_compared_where_they_meet() {
    let trial = Trial::running(3);
    let (sources, gram) =
        ([("alice", "5x2,int64,9"), ("bob", "4x2,int64,9")], "--expression x=vstack(A,B);x.T@x");
    trial.write("a.csv", "age,dose\n1,2\n3,4\n");
    trial.write("b.csv", "age,dose\n5,6\n");
    trial.write("swapped.csv", "dose,age\n6,5\n");
    new_job(&trial, &sources, gram).succeeds();
    trial.share("alice", "a.csv").fails(2, "--pad");
    trial.share("alice", "a.csv --pad").succeeds();
    trial.share("bob", "b.csv --pad").succeeds();
    assert!(!trial.collect("").prints("35,44\n44,56\n").stderr.contains("warning"));
    new_job(&trial, &sources, gram).succeeds();
    trial.share("alice", "a.csv --pad").succeeds();
    trial.share("bob", "swapped.csv --pad").succeeds();
    trial.collect("").fails(2, "alice and bob label their columns differently");

    new_job(&trial, &sources, "--expression mean(vstack(A,B),axis=0)").succeeds();
    trial.share("alice", "a.csv --pad").fails(2, "a mean would count them");
    assert!(!trial.stored(1, "").iter().any(|it| it.to_string_lossy().contains(&job_id(&trial))));
}

fn job_id(trial: &Trial) -> String {
    trial.read("job.toml").split("job = \"").nth(1).unwrap()[..32].into()
}

#[test]
fn columns_are_compared_through_slices_and_may_differ_in_a_product() {
    let trial = Trial::running(3);
    trial.write("a.csv", "id,x,y\nann,1,2\nben,3,4\n");
    let run = |expression: &str, other: &str, flags: [&str; 2]| {
        trial.write("b.csv", other);
        trial.job(2, &format!("--expression {expression}")).succeeds();
        trial.share("alice", &format!("a.csv {}", flags[0])).succeeds();
        trial.share("bob", &format!("b.csv {}", flags[1])).succeeds();
        trial.collect("")
    };
    let (named, swapped) = (["--names"; 2], "id,y,x\nann,5,6\nben,7,8\n");
    let pooled = "mean(vstack(A[:,1:],B[:,1:]),axis=0)";
    run(pooled, swapped, named)
        .fails(2, "columns differently: alice's \"y\" would meet bob's \"x\"");
    run(pooled, swapped, [""; 2]).fails(2, "alice and bob label their columns differently");
    run(pooled, "id,x,y\ncy,5,6\ndi,7,8\n", named).prints(",0\ny,5.0\n");

    let sums = "sum(A[:,1:],axis=0)+sum(B[:,1:],axis=0)";
    run(sums, swapped, [""; 2]).fails(2, "their columns differently");
    run(sums, "id,p,q\ncy,5,6\ndi,7,8\n", [""; 2]).prints("20\n");
    run("mean(hstack(A[1],B[1]))", swapped, ["--transpose --names"; 2]).fails(2, "would meet");

    for flags in [named, ["--names", ""], [""; 2]] {
        let product = run("A*B", "id,p,q\nann,5,6\nben,7,8\n", flags).prints("5,12\n21,32\n");
        assert!(!product.stderr.contains("warning"), "{}", product.stderr);
    }
    run("A*B", swapped, [""; 2]).fails(2, "their columns differently");
    run("A*B", "id,y,q\nann,5,6\nben,7,8\n", named)
        .fails(2, "alice's \"x\" would meet bob's \"y\"");
    run("A*B", "id,p,q\nben,5,6\nann,7,8\n", named).fails(2, "their rows differently");
    run("A*B", "id,p,q\nben,5,6\nann,7,8\n", ["--transpose"; 2]).fails(2, "label");
}

#[test]
fn shifted_columns_of_tables_with_one_header_may_meet() {
    let trial = Trial::running(3);
    let sources = [("alice", "1x3,int64,99"), ("bob", "1x3,int64,99")];
    new_job(&trial, &sources, "--expression x=vstack(A,B);x[:,1:]-x[:,:2]").succeeds();
    trial.write("a.csv", "w,x,y\n1,2,4\n");
    trial.write("b.csv", "w,x,y\n10,20,40\n");
    trial.share("alice", "a.csv --names").succeeds();
    trial.share("bob", "b.csv --names").succeeds();
    trial.collect("").prints("1,2\n10,20\n");
}

#[test]
fn a_vector_is_taken_for_one_row_and_a_wrong_width_is_not_blamed_on_ids() {
    let trial = Trial::running(3);
    new_job(&trial, &[("alice", "1x2,int64,99"), ("bob", SQUARE)], "").succeeds();
    trial.run("multiply a.csv --expression sum(A,axis=0) -o vector.npy").succeeds();
    trial.write("wide.csv", "1,2,3\n");
    assert!(
        !trial.share("alice", "wide.csv").fails(2, "choice of columns").stderr.contains("match")
    );
    trial.share("alice", "vector.npy").succeeds();
    trial.share("bob", "b.csv").succeeds();
    trial.collect("").prints("62,72\n");
}

#[test]
fn constants_stay_exact_between_parties_and_sources_are_warned_where_weights_show() {
    let trial = Trial::running(5);
    let sources = [("alice", "2x2,float64,100"), ("bob", "2x2,float64,100")];
    trial.write("a.csv", "7,14\n21,28\n");
    trial.write("b.csv", "-3,-6\n-9,-12\n");
    for flags in ["", "--byzantine 1"] {
        let new =
            new_job(&trial, &sources, &format!("--expression 0.3*A+0.7*B {flags}")).succeeds();
        assert!(
            !new.stderr.contains("can separate") && trial.read("job.toml").contains("version = 3")
        );
        trial.share_both();
        trial.collect("").prints("0.0,0.0\n0.0,0.0\n");
    }
    trial.write("job.toml", trial.read("job.toml").replace("version = 3", "version = 2"));
    trial.collect("").fails(2, "was changed after it was made");
    new_job(&trial, &sources, "--expression A+1e-30*B").succeeds().says("2 steps");
    new_job(&trial, &sources, "--expression A+1e-30*B --byzantine 1")
        .succeeds()
        .says("can separate");
    new_job(&trial, &sources, "--expression 2*A-B/4").succeeds();
    assert!(
        trial.read("job.toml").contains("version = 2"),
        "parties that are not upgraded can read it"
    );
}

#[test]
fn mistakes_are_found_before_there_is_a_job() {
    let trial = Trial::init(5, "");
    let sources = [("alice", "2x3,int64,9"), ("bob", SQUARE)];
    new_job(&trial, &sources, "--expression A@(B").fails(2, "character 5");
    new_job(&trial, &sources, "--expression B@B@A@B")
        .fails(2, "character 6")
        .says("3 columns meet 2 rows");
    new_job(&trial, &sources, "--expression A.T@A").fails(2, "does not use");
    nested(&trial, "--byzantine 1").fails(2, "nothing would show if it lied").says("use 7 servers");
    nested(&trial, "--byzantine 1 --servers 4").fails(2, "7 servers are needed");
    assert!(!trial.path("job.toml").exists());
}

#[test]
fn dealers_and_the_opener_may_die_or_freeze_between_steps() {
    for moment in ["pad", "opened"] {
        let mut trial = Trial::running(5);
        let (side, chain) = (300, format!("--expression A{}", "@B".repeat(6)));
        trial.enlarge(side);
        let value = trial.run(&format!("multiply a.csv b.csv {chain}")).succeeds().stdout;
        let shape = format!("{side}x{side},int64,1000");
        new_job(&trial, &[("alice", &shape), ("bob", &shape)], &format!("{chain} --stragglers 2"))
            .succeeds();
        trial.share_both();
        let collecting = trial.spawn("collect job.toml --identity c/carol");
        wait_until(moment, || !trial.stored(3, moment).is_empty());
        trial.kill([1]);
        trial.freeze(2);
        collecting.finish().prints(&value);
    }
}

#[test]
fn steps_run_along_a_line_and_a_master_opens_none() {
    let mut trial = Trial::init(4, "--topology line");
    for (server, neighbours) in [&[2][..], &[1, 3], &[2, 4], &[3]].into_iter().enumerate() {
        start_confined(&mut trial, server + 1, 4, neighbours);
    }
    nested(&trial, "--master server-1,server-2")
        .succeeds()
        .says("a master runs one of the servers");
    trial.share_both();
    trial.run("collect job.toml --identity c/server-1").prints(VALUE);
    let opened = [1, 2, 3, 4].map(|server| trial.server(server).log().contains("opened the first"));
    assert!(opened[..2] == [false; 2] && opened.contains(&true), "{opened:?}");
    trial.by("alice", &format!("multiply a.csv b.csv {NESTED}")).prints(VALUE);
}
