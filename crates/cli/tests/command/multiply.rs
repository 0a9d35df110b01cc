use std::fs;

use serde_json::json;

use crate::{Folder, PRODUCT, Run};

#[test]
fn the_product_goes_to_standard_output_and_the_summary_beside_it() {
    let run = Folder::new().run("multiply a.csv b.csv").prints(PRODUCT);
    let run =
        run.says("3 servers, 3 needed, survives 0 failures").says("any 1 server learns nothing");
    assert!(!run.stderr.contains(['\r', '\x1b']), "a bar was drawn without a terminal");
}

#[test]
fn the_samples_multiply() {
    let mut command = Folder::new().command("multiply a.csv b.csv");
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/samples"));
    Run::of(&mut command).prints("5,19\n13,37\n3,37\n");
}

#[test]
fn npy_results_can_be_read_again_and_transposed() {
    let folder = Folder::new();
    folder.write("identity.csv", "1,0\n0,1\n");
    folder.run("multiply a.csv b.csv -o c.npy --threads 1").prints("");
    folder.run("multiply c.npy identity.csv --transpose-a").prints("19,43\n22,50\n");
    folder.run("multiply identity.csv c.npy --transpose-b").prints("19,43\n22,50\n");
}

#[test]
fn the_report_has_its_documented_keys() {
    let folder = Folder::new();
    let flags =
        "--servers 5 --stragglers 2 --simulate-down 2,5 --dealers one-server --report r.json";
    let mut command = folder.command(&format!("multiply a.csv b.csv {flags}"));
    Run::of(command.env("CROSSALIGN_KERNEL", "portable")).prints(PRODUCT);
    let mut report = folder.json("r.json");
    let seconds = report.as_object_mut().unwrap().remove("seconds").unwrap();
    for phase in ["encode", "noise", "slowest_server", "decode", "total"] {
        assert!(seconds[phase].is_f64(), "{phase}");
    }
    let expected = json!({
        "version": 1, "scheme": "gcsa-na", "servers": 5, "threshold": 3, "responders": [1, 3, 4],
        "corrupt": [], "lanes": 1, "lane_bits": 14, "steps": 1, "error_bound": 0.0, "kernel": "portable",
        "elements": {"upload": [12, 12], "between_servers": 8, "download": 12},
        "bytes": {"upload": [48, 24], "between_servers": 16, "download": 24},
    });
    assert_eq!(report, expected);
}

#[test]
fn lanes_follow_the_data_unless_their_width_or_range_is_given() {
    let folder = Folder::new();
    folder.write("large.csv", "1000000,2\n3,4\n");
    let lanes = |arguments: &str| {
        folder.run(&format!("multiply {arguments} --report r.json")).succeeds();
        let report = folder.json("r.json");
        json!([report["lanes"], report["lane_bits"]])
    };
    assert_eq!(lanes("a.csv b.csv"), json!([1, 14]));
    assert_eq!(lanes("large.csv large.csv"), json!([3, 14]));
    assert_eq!(lanes("large.csv large.csv --lanes wide"), json!([1, 51]));
    for inputs in ["a.csv b.csv", "large.csv large.csv"] {
        assert_eq!(lanes(&format!("{inputs} --range-bits 50")), json!([4, 14]));
    }
    folder.run("multiply large.csv large.csv --range-bits 20").fails(2, "--range-bits");
}

#[test]
fn huge_integers_stay_exact_in_csv() {
    let folder = Folder::new();
    folder.write("huge.csv", "-100000000000000000001\n");
    folder.run("multiply huge.csv huge.csv").prints("10000000000000000000200000000000000000001\n");
    folder.run("multiply huge.csv huge.csv -o c.npy").fails(2, "CSV");
    assert!(!folder.path("c.npy").exists());
}

#[test]
fn no_secrecy_is_warned_of() {
    Folder::new().run("multiply a.csv b.csv --colluding 0").prints(PRODUCT).says("hides nothing");
}

#[test]
fn failures_name_their_cause_and_leave_files_alone() {
    let folder = Folder::new();
    folder.write("wide.csv", "1,2,3\n");
    folder.write("nan.csv", "1,2\nnan,4\n");
    folder.write("inf.csv", "1,inf\n3,4\n");
    folder.write("old.csv", "kept");
    let files = || fs::read_dir(folder.path("")).unwrap().count();
    let before = files();
    for (arguments, status, words) in [
        ("wide.csv b.csv", 2, "3 columns meet 2 rows"),
        ("a.csv nan.csv", 2, "nan.csv"),
        ("inf.csv b.csv", 2, "inf.csv"),
        ("a.csv missing.csv", 2, "missing.csv"),
        ("a.csv b.csv --servers 2", 2, "3 servers are needed"),
        ("a.csv b.csv --partition 1,2", 2, "three whole numbers"),
        ("a.csv b.csv --simulate-down 4", 2, "the servers are 1 to 3"),
        ("a.csv b.csv --servers 4 --simulate-down 1,3", 1, "only 2 of 4"),
    ] {
        folder
            .run(&format!("multiply {arguments} -o old.csv --report r.json"))
            .fails(status, words);
    }
    folder.run("multiply a.csv b.csv -o nowhere/c.csv").fails(2, "no folder");
    folder.run("multiply a.csv b.csv -o old.csv --report nowhere/r.json").fails(2, "no folder");
    folder.run("multiply a.csv b.csv -o old.csv --report old.csv").fails(2, "different files");
    let mut command = folder.command("multiply a.csv b.csv -o old.csv");
    Run::of(command.env("CROSSALIGN_KERNEL", "quantum")).fails(2, "portable");
    assert_eq!((folder.read("old.csv").as_str(), files()), ("kept", before));
}

#[test]
fn every_shell_gets_completions() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = Folder::new().run(&format!("completions {shell}")).succeeds().stdout;
        assert!(script.contains("multiply") && script.contains("transpose-a"), "{shell}");
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_how_to_get_it() {
    Folder::new().run("multiply a.csv b.csv --transport mpi").fails(2, "--features mpi");
}
