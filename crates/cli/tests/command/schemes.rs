use serde_json::{Value, json};

use crate::{Folder, PRODUCT};

fn json_of(folder: &Folder, line: &str) -> Value {
    serde_json::from_str(&folder.run(line).succeeds().stdout).unwrap()
}

#[test]
fn every_scheme_is_a_flag() {
    let folder = Folder::new();
    for (scheme, threshold) in [
        ("gcsa-na", 3),
        ("n-csa-na", 3),
        ("strassen-na", 15),
        ("ep-na", 3),
        ("ps", 3),
        ("inner-na", 3),
    ] {
        folder
            .run(&format!("multiply a.csv b.csv --scheme {scheme} --report r.json"))
            .prints(PRODUCT);
        let report = folder.json("r.json");
        assert_eq!((&report["scheme"], &report["threshold"]), (&json!(scheme), &json!(threshold)));
    }
    folder
        .run("multiply a.csv b.csv --scheme strassen-na --levels 2")
        .prints(PRODUCT)
        .says("99 servers");
    folder.run("multiply a.csv b.csv --scheme ps --simulate-down 2").fails(1, "server 2");
}

#[test]
fn chains_and_polynomials() {
    let folder = Folder::new();
    folder.run("multiply a.csv b.csv a.csv").prints("85,126\n193,286\n").says("n-csa-na");
    folder.run("multiply a.csv b.csv --expression A@B+A").prints("20,24\n46,54\n");
    folder.run("multiply a.csv --expression -A*A").prints("-1,-4\n-9,-16\n");
    folder.run("multiply a.csv b.csv --expression A@C").fails(2, "C");
    folder.run("multiply a.csv").fails(2, "two");
}

#[test]
fn a_liar_is_named_or_the_job_fails() {
    let folder = Folder::new();
    let run = |flags: &str| folder.run(&format!("multiply a.csv b.csv {flags}"));
    run("--byzantine 1 --simulate-corrupt 3 --report r.json")
        .prints(PRODUCT)
        .says("server 3 answered wrongly");
    assert_eq!(folder.json("r.json")["corrupt"], json!([3]));
    run("--byzantine 1 --simulate-corrupt 2,3").fails(1, "cannot be reconciled");
    run("--byzantine 1 --dealers servers").prints(PRODUCT).says("dealers are trusted");
    run("--simulate-corrupt 3").fails(2, "add --byzantine 1");
}

#[test]
fn plan_ranks_what_fits() {
    let folder = Folder::new();
    let table = folder.run("plan --shape 4096x4096x4096 --servers 15").succeeds().stdout;
    assert!(table.lines().nth(1).unwrap().starts_with("inner-na --partition 1,13,1"), "{table}");
    let plans = json_of(&folder, "plan --shape 64x64x64 --batch 8 --servers 17 --json");
    let best = &plans["plans"][0];
    assert_eq!((&best["group_size"], &best["threshold"]), (&json!(8), &json!(17)));
    assert_eq!(best["cost"]["download_bytes"], 17 * 64 * 64 * 2);
    folder.run("plan --shape 8x8x8 --servers 4 --colluding 2").fails(2, "use --servers 5");
    folder.run("plan --shape 8x8").fails(2, "three or more sizes");
}

#[test]
fn plan_gives_the_whole_job_once_it_knows_the_numbers() {
    let folder = Folder::new();
    let estimate = |flags: &str| {
        json_of(&folder, &format!("plan --json {flags}"))["plans"][0]["estimate"].clone()
    };
    assert_eq!(estimate("--shape 64x64x64"), Value::Null);
    assert_eq!(estimate("--shape 64x64x64 --precision single")["lanes"], 4);
    assert_eq!(estimate("--shape 64x64x64 --precision double")["lanes"], 8);
    let sources = "--source 2000x20000,int8,2 --source bob=20000x10,float64,1 --servers 3";
    assert_eq!(estimate(sources)["upload_bytes"][0], 800_000_032);
    assert_eq!(estimate(&format!("{sources} --precision single"))["lanes"], 3);
    let table = folder.run(&format!("plan {sources}")).succeeds().stdout;
    assert!(
        ["762.94 MiB + ", "error bound", "--precision single"].iter().all(|it| table.contains(it)),
        "{table}"
    );
    folder.run("plan --source 2x2,int64").fails(2, "largest magnitude");
    folder.run("plan --source 2x3,int64,1 --source 2x2,int64,1").fails(2, "3 columns meet 2 rows");
}

#[test]
fn the_summary_names_a_scheme_that_would_take_clearly_less() {
    let folder = Folder::new();
    folder.write("wide.csv", ("1,".repeat(59) + "1\n").repeat(6));
    let run = |flags: &str| {
        folder.run(&format!("multiply wide.csv wide.csv --transpose-b {flags}")).succeeds()
    };
    run("--servers 5").says("--scheme inner-na --partition 1,3,1 would take 33% less work");
    run("--servers 5 --stragglers 1").says("but survive no failure");
    run("--servers 5 --scheme inner-na").says("5 needed, survives 0 failures");
    assert!(
        ["", "--servers 5 --scheme inner-na"].iter().all(|it| !run(it).stderr.contains("hint"))
    );
}

#[test]
fn audit_gives_a_verdict_on_each_coalition() {
    let folder = Folder::new();
    for (flags, expected) in [
        ("", [true, true, true]),
        ("--scheme ps --partition 2,1,2", [true, true, true]),
        ("--inputs 3 --group-size 2", [true, true, true]),
        ("--dealers one-server", [true, true, false]),
        ("--colluding 0 --group-size 2", [false, false, false]),
    ] {
        let audit = json_of(&folder, &format!("audit --json {flags}"));
        let verdicts = ["servers", "master", "master_with_servers"].map(|key| audit[key] == true);
        assert_eq!(verdicts, expected, "{flags}");
    }
    let text = folder.run("audit --colluding 8 --servers 40").succeeds().stdout;
    assert!(text.contains("a random sample"), "{text}");
}

#[test]
fn audit_covers_lookups_and_names_a_coalition() {
    let folder = Folder::new();
    let lookups = json_of(&folder, "audit --json --scheme pir --private 2");
    assert_eq!((&lookups["servers"], &lookups["coalition"]), (&json!(true), &json!(null)));
    assert_eq!(json_of(&folder, "audit --json --scheme pir --colluding 0")["servers"], false);
    assert_eq!(json_of(&folder, "audit --json --dealers one-server")["coalition"], json!([1]));
    let text = folder.run("audit --dealers one-server").succeeds().stdout;
    assert!(text.contains("for the master with server 1"), "{text}");
    folder.run("audit --private 2").fails(2, "does not apply");
    folder.run("audit --scheme pir --groups 2").fails(2, "does not apply");
}
