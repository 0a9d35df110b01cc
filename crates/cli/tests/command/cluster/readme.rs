//! The README's three tasks, as they are written.

use std::path::Path;
use std::process::Command;

use super::Trial;
use super::trial::copy;

#[test]
fn the_three_tasks_run_in_one_shell() {
    let (trial, root) = (Trial::empty(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."));
    copy(&root.join("docs/samples"), &trial.path("docs/samples"));
    let readme = std::fs::read_to_string(root.join("README.md")).unwrap();
    let blocks = readme.split("## Three tasks").nth(1).unwrap().split("```sh\n").skip(1);
    let script = String::from_iter(blocks.map(|block| block.split("```").next().unwrap()))
        .replace("cluster init trial", &format!("cluster init trial --base-port {}", trial.base_port))
        .replace("sleep 1", "until crossalign status --cluster trial/cluster.toml --identity trial/bob >&2; do sleep 0.1; done");
    let programs = Path::new(env!("CARGO_BIN_EXE_crossalign")).parent().unwrap().display();
    let start =
        format!("PATH={programs}:$PATH; set -e; trap 'kill $(jobs -p) || true; wait' EXIT\n");
    let run = Command::new("timeout")
        .args(["120", "bash", "-c", &(start + &script)])
        .current_dir(trial.path(""))
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&run.stdout);
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    assert!(
        printed.starts_with(",income,age,loans\nvisits,")
            && printed.ends_with("77494,York,4,223.78\n"),
        "{printed}"
    );
}
