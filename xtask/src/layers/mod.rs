//! Checks the layout that docs/architecture.md describes.

mod imports;

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

/// A crate may depend only on those in earlier rows. `schemes` stands for each crate in that folder.
const LAYERS: [&[&str]; 18] = [
    &["error", "fs", "tables"],
    &["kernel"],
    &["field", "transport"],
    &["codec"],
    &["noise"],
    &["scheme"],
    &["schemes"],
    &["protocol"],
    &["audit"],
    &["testkit", "numeric"],
    &["formats", "plan"],
    &["run"],
    &["store"],
    &["grpc", "mpi"],
    &["cluster"],
    &["lookup"],
    &["crossalign"],
    &FRONTS,
];

const FRONTS: [&str; 2] = ["cli", "python"];

/// Why a crate may not depend on another, if it may not.
fn objection(user: &str, used: &str) -> Option<&'static str> {
    let layer = |name| LAYERS.iter().position(|row| row.contains(&name));
    match (layer(user), layer(used)) {
        (Some(user), Some(used)) if used >= user => Some("that is not in an earlier layer"),
        (None, _) | (_, None) => Some("one of them is in no layer"),
        _ if FRONTS.contains(&user) && !["crossalign", "formats"].contains(&used) => {
            Some("a front uses only crossalign and formats")
        }
        _ => None,
    }
}

/// The name in [`LAYERS`] of the crate in this folder, if it is one of the product's.
fn name_of<'a>(root: &str, folder: &'a str) -> Option<&'a str> {
    let path = folder.strip_prefix(root)?.strip_prefix("/crates/")?;
    if path.starts_with("schemes/") { Some("schemes") } else { path.rsplit('/').next() }
}

pub fn check(shell: &Shell) -> Result<()> {
    let metadata = crate::metadata(shell)?;
    let root = metadata["workspace_root"].as_str().context("cargo gave no root")?;
    let mut faults = Vec::new();
    for package in metadata["packages"].as_array().context("cargo gave no packages")? {
        let manifest = package["manifest_path"].as_str().unwrap_or_default();
        let folder = manifest.trim_end_matches("/Cargo.toml");
        let Some(user) = name_of(root, folder) else { continue };
        let dependencies = package["dependencies"].as_array().into_iter().flatten();
        for dependency in dependencies.filter(|it| it["kind"] != "dev") {
            let Some(used) = dependency["path"].as_str().and_then(|it| name_of(root, it)) else {
                continue;
            };
            faults.extend(objection(user, used).map(|why| format!("{user} uses {used}: {why}")));
        }
        for files in imports::circles(&shell.current_dir().join(folder).join("src"))? {
            faults.push(format!("in {user}, these import each other: {}", files.join(", ")));
        }
    }
    let fronts = "-p crossalign-cli -p crossalign-python --all-features".split(' ');
    let shipped =
        cmd!(shell, "cargo tree --locked {fronts...} --edges normal --prefix none").read()?;
    if shipped.contains("crossalign-testkit") {
        faults.push("testkit is in a production build".into());
    }
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

#[test]
fn a_dependency_on_a_later_layer_is_caught() {
    assert_eq!(objection("protocol", "field"), None);
    assert_eq!(objection("cli", "formats"), None);
    for (user, used) in
        [("field", "protocol"), ("schemes", "schemes"), ("cli", "numeric"), ("new", "field")]
    {
        assert!(objection(user, used).is_some(), "{user} uses {used}");
    }
}
