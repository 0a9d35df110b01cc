//! `--transport mpi`, under a real `mpirun` on this machine.

use std::fs;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crossalign_testkit::mpirun_here;
use rustix::process::{Pid, Signal, kill_process};

use crate::{Folder, PRODUCT, Run};

/// Each rank runs the shell lines `before`, with its number in `$rank`, and then the command.
fn mpirun(folder: &Folder, ranks: usize, before: &str, line: &str) -> Command {
    let script = format!("rank=${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}\n{before}\nexec \"$@\"");
    let mut command = mpirun_here(ranks);
    command.args(["sh", "-c", &script, "sh", env!("CARGO_BIN_EXE_crossalign"), "multiply"]);
    command.args(line.split_whitespace()).args(["--transport", "mpi"]);
    command.current_dir(folder.path("")).stdin(Stdio::null());
    command
}

fn run(folder: &Folder, ranks: usize, line: &str) -> Run {
    Run::of(&mut mpirun(folder, ranks, "", line))
}

/// A matrix of several panels, as CSV.
fn matrix(seed: usize) -> String {
    let row = |row: usize| {
        let cells = (0..300).map(|col| ((row * 7 + col * col + seed) % 23).to_string());
        cells.collect::<Vec<_>>().join(",") + "\n"
    };
    (0..300).map(row).collect()
}

fn with_large_inputs() -> (Folder, String) {
    let folder = Folder::new();
    folder.write("a.csv", matrix(1));
    folder.write("b.csv", matrix(2));
    let product = folder.run("multiply a.csv b.csv").succeeds().stdout;
    (folder, product)
}

#[test]
fn every_scheme_gives_the_product_and_the_traffic_of_one_process() {
    let (folder, product) = with_large_inputs();
    for (servers, scheme) in [
        (9, "gcsa-na --partition 2,1,2"),
        (3, "n-csa-na --dealers sources"),
        (15, "strassen-na"),
        (8, "ep-na --partition 2,1,2"),
        (9, "ps --partition 2,1,2"),
        (5, "inner-na --partition 1,3,1"),
    ] {
        let line = format!("a.csv b.csv --scheme {scheme} -o c.csv --report");
        run(&folder, servers + 1, &format!("{line} mpi.json")).succeeds().says("not encrypted");
        assert!(folder.read("c.csv") == product, "{scheme}");
        folder.run(&format!("multiply {line} here.json")).succeeds();
        let [there, here] = ["mpi.json", "here.json"].map(|name| folder.json(name));
        assert_eq!(there["servers"], servers);
        for sent in ["upload", "between_servers"] {
            assert_eq!(there["elements"][sent], here["elements"][sent], "{scheme}");
            assert_eq!(there["bytes"][sent], here["bytes"][sent], "{scheme}");
        }
    }
}

#[test]
fn ten_ranks_are_nine_servers_with_one_to_spare() {
    let folder = Folder::new();
    run(&folder, 10, "a.csv b.csv --simulate-down 1").prints(PRODUCT).says("9 servers");
}

#[test]
fn floats_chains_and_liars_work_as_in_one_process() {
    let folder = Folder::new();
    folder.write("c.csv", "0.5,0\n0,0.25\n");
    let line = "a.csv b.csv c.csv --servers 6 --byzantine 1 --simulate-corrupt 2 --threads 1";
    let here = folder.run(&format!("multiply {line}")).succeeds().stdout;
    run(&folder, 8, &format!("{line} --wait-for-all"))
        .prints(&here)
        .says("server 2 answered wrongly");
}

#[test]
fn the_result_is_written_while_a_rank_is_frozen() {
    let (folder, product) = with_large_inputs();
    let fifo = Command::new("mkfifo").arg(folder.path("gate.csv")).status().unwrap();
    assert!(fifo.success());
    let line = "gate.csv b.csv -o c.csv --report report.json";
    let mut command = mpirun(&folder, 5, "echo $$ > $rank.pid", line);
    let running = std::thread::spawn(move || Run::of(&mut command));
    // Rank 0 opens its input only after every rank has joined.
    let mut gate = fs::File::options().write(true).open(folder.path("gate.csv")).unwrap();
    let rank = Pid::from_raw(folder.read("1.pid").trim().parse().unwrap()).unwrap();
    sleep(Duration::from_millis(500));
    kill_process(rank, Signal::STOP).unwrap();
    std::io::Write::write_all(&mut gate, matrix(1).as_bytes()).unwrap();
    drop(gate);
    let written = (0..2400).any(|_| {
        sleep(Duration::from_millis(50));
        folder.path("report.json").exists()
    });
    kill_process(rank, Signal::CONT).unwrap();
    running.join().unwrap().succeeds();
    assert!(written && folder.read("c.csv") == product);
    assert_eq!(folder.json("report.json")["responders"], serde_json::json!([2, 3, 4]));
}

#[test]
fn an_error_on_rank_0_ends_the_run_with_its_message_once() {
    let folder = Folder::new();
    let missing = run(&folder, 4, "a.csv missing.csv").fails(2, "missing.csv");
    assert_eq!(missing.stderr.matches("error: ").count(), 1);
    run(&folder, 3, "a.csv b.csv")
        .fails(2, "needs 3 servers and this run has 2; start it with `mpirun -n 4`");
    run(&folder, 4, "a.csv b.csv --servers 5").fails(2, "`mpirun -n 6`");
    run(&folder, 1, "a.csv b.csv").fails(2, "there are no servers");
}

#[test]
fn an_error_on_a_server_ends_the_run_with_its_message() {
    let folder = Folder::new();
    let before = "[ $rank = 2 ] && export CROSSALIGN_KERNEL=abacus";
    Run::of(&mut mpirun(&folder, 4, before, "a.csv b.csv -o c.csv"))
        .fails(1, "rank 2: ")
        .says("abacus");
    assert!(!folder.path("c.csv").exists());
}

#[test]
fn ranks_that_each_work_alone_are_warned_once() {
    let folder = Folder::new();
    for (ranks, warnings) in [(1, 0), (3, 1)] {
        let mut command = mpirun_here(ranks);
        command.args([env!("CARGO_BIN_EXE_crossalign"), "multiply", "a.csv", "b.csv"]);
        let run = Run::of(command.current_dir(folder.path("")).stdin(Stdio::null())).succeeds();
        assert_eq!(run.stderr.matches("add --transport mpi").count(), warnings);
    }
}

#[test]
fn a_program_runs_in_steps_with_the_traffic_of_one_process() {
    let (folder, _) = with_large_inputs();
    let line = "a.csv b.csv --expression (A@B+A)@B.T@A --report";
    let here = folder.run(&format!("multiply {line} here.json")).succeeds().stdout;
    assert!(run(&folder, 4, &format!("{line} mpi.json")).succeeds().stdout == here);
    let [there, here] = ["mpi.json", "here.json"].map(|name| folder.json(name));
    assert_eq!(
        (&there["steps"], &there["bytes"]["between_servers"]),
        (&3.into(), &here["bytes"]["between_servers"])
    );
}
