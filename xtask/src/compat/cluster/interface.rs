//! The commands, flags and JSON keys that scripts may rely on.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::databases;
use super::inputs::INTEGERS;
use super::jobs::{self, Job};
use super::site::{Site, Version, member};

/// Lists them, one to an entry. All servers must be up, and `finished` fully shared.
pub fn list(site: &Site, version: Version, finished: &Job) -> Result<BTreeSet<String>> {
    let mut entries = BTreeSet::new();
    add_flags(site, version, "", &mut entries)?;
    for command in ["plan --shape 64x64x64", "audit", &format!("status {}", member("alice"))] {
        let json = serde_json::from_str(&site.run(version, &format!("{command} --json"))?)?;
        add_keys(&json, &format!("`{command} --json` "), &mut entries);
    }
    let local = "multiply integers-a.csv integers-b.csv".into();
    let products = [local, jobs::multiply(INTEGERS)].map(|it| it + " --report report.json");
    let queries = databases::queries(&member("bob")).map(|(query, _)| query);
    for command in products.into_iter().chain(queries).chain([finished.collect()]) {
        site.run(version, &command)?;
        add_keys(&site.report()?, &format!("`{command}` "), &mut entries);
    }
    Ok(entries)
}

/// Adds the flags in a command's help, and those of the commands below it.
fn add_flags(
    site: &Site,
    by: Version,
    command: &str,
    entries: &mut BTreeSet<String>,
) -> Result<()> {
    let help = site.run(by, &format!("{command} --help"))?;
    // Descriptions, which may mention flags, start further in or after two spaces.
    let starts = help.lines().filter(|line| !line.starts_with("       ")).map(str::trim_start);
    let heads = starts.filter(|line| line.starts_with('-')).flat_map(|it| it.split("  ").next());
    let flags: Vec<&str> =
        heads.flat_map(|head| head.split([',', ' '])).filter(|it| it.starts_with('-')).collect();
    ensure!(flags.contains(&"--help"), "cannot find the flags in this help:\n{help}");
    entries.extend(flags.iter().map(|flag| format!("`crossalign{command} {flag}`")));

    let section = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = section.map_while(|line| line.strip_prefix("  ")?.split(' ').next());
    for name in names.filter(|name| !["", "help"].contains(name)) {
        add_flags(site, by, &format!("{command} {name}"), entries)?;
    }
    Ok(())
}

/// Adds the path of every key, and the type of its value unless that is null.
fn add_keys(json: &Value, path: &str, entries: &mut BTreeSet<String>) {
    entries.insert(path.into());
    match json {
        Value::Null => {}
        Value::Bool(_) => _ = entries.insert(format!("{path} as a boolean")),
        Value::Number(_) => _ = entries.insert(format!("{path} as a number")),
        Value::String(_) => _ = entries.insert(format!("{path} as a string")),
        Value::Array(list) => {
            list.iter().for_each(|it| add_keys(it, &format!("{path}[]"), entries))
        }
        Value::Object(map) => {
            map.iter().for_each(|(key, it)| add_keys(it, &format!("{path}.{key}"), entries))
        }
    }
}
