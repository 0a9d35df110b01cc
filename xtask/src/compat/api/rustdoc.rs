//! The rustdoc JSON of `crossalign`, as if the workspace were one crate.
//!
//! Rustdoc gives only the name of an item that is re-exported from another crate. So a tool that
//! reads its JSON misses changes to such items, and takes one that moved to an inner crate as removed.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value, json};
use xshell::{Shell, cmd};

use crate::compat::tree::{Export, Tree};

const ROOT: &str = "crossalign";

/// JSON output is unstable. Given to Cargo itself, `RUSTC_BOOTSTRAP` would make build scripts run
/// again, and so spoil the build that is there.
const RUSTDOC: &str = "#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc \"$@\" -Zunstable-options --output-format=json \\
    --document-private-items --document-hidden-items --cap-lints=allow
";

/// For a release, whose JSON changes only with the compiler, the features and this file.
pub fn describe_once(shell: &Shell, old: &Export) -> Result<Value> {
    let compiler = cmd!(shell, "rustdoc --version").quiet().read()?;
    let mut key = DefaultHasher::new();
    (compiler, crate::has_mpi(shell), include_str!("rustdoc.rs")).hash(&mut key);
    let file = old.folder.join(format!("api-{:x}.json", key.finish()));
    if let Some(json) = shell.read_file(&file).ok().and_then(|it| serde_json::from_str(&it).ok()) {
        return Ok(json);
    }
    let json = describe(shell, &old.tree)?;
    shell.write_file(file, json.to_string())?;
    Ok(json)
}

pub fn describe(shell: &Shell, tree: &Tree) -> Result<Value> {
    let rustdoc = crate::target(shell).join("compat/rustdoc-json");
    shell.write_file(&rustdoc, RUSTDOC)?;
    cmd!(shell, "chmod +x {rustdoc}").quiet().run()?;
    let cargo = tree.cargo(shell, "doc").args(["--quiet", "--lib", "--no-deps"]);
    cargo.env("RUSTDOC", rustdoc).run()?;

    let mut crates = HashMap::new();
    for file in shell.read_dir(tree.target.join("doc"))? {
        let name = file.file_name().and_then(|name| name.to_str()?.strip_suffix(".json"));
        if let Some(name) = name.filter(|name| name.starts_with(ROOT)) {
            crates.insert(name.to_owned(), serde_json::from_str(&shell.read_file(&file)?)?);
            // A later run must not read the file of a crate that is gone.
            shell.remove_path(&file)?;
        }
    }
    merge(&crates)
}

/// A crate's name, and an id in its JSON.
type Place<'a> = (&'a str, u64);

struct Merger<'a> {
    crates: &'a HashMap<String, Value>,
    /// By [`full_name`]: where an item is defined, or for a foreign one, where it was first named.
    homes: HashMap<String, Place<'a>>,
    /// The items reached so far. An item's position is its new id.
    reached: Vec<Place<'a>>,
    ids: HashMap<Place<'a>, usize>,
}

/// What stands for an item in every crate that names it.
fn full_name(summary: &Value) -> String {
    format!("{} {}", summary["kind"], summary["path"])
}

/// Copies all that the root crate reaches, in whichever crate, under new ids.
fn merge(crates: &HashMap<String, Value>) -> Result<Value> {
    let root = crates.get(ROOT).context("rustdoc wrote no JSON")?;
    let mut merger = Merger { crates, homes: HashMap::new(), reached: vec![], ids: HashMap::new() };
    for (name, json) in crates {
        for (id, summary) in json["paths"].as_object().context("the JSON has no paths")? {
            if summary["crate_id"] == 0 {
                merger.homes.insert(full_name(summary), (name, id.parse()?));
            }
        }
    }
    let root_id = merger.id((ROOT, root["root"].as_u64().context("the JSON has no root")?));

    let (mut index, mut paths, mut next) = (Map::new(), Map::new(), 0);
    while let Some(&(name, id)) = merger.reached.get(next) {
        let (item, summary) = merger.entries((name, id));
        let is_local = item["crate_id"] == 0;
        if is_local {
            let mut item = item.clone();
            (item["id"], item["links"]) = (json!(next), json!({}));
            if let Some(module) = item["inner"].get_mut("module") {
                module["is_crate"] = json!(next == root_id);
            }
            merger.drop_blanket_impls(name, &mut item["inner"]);
            merger.renumber(name, &mut item["inner"]);
            merger.renumber(name, &mut item["visibility"]);
            index.insert(next.to_string(), item);
        }
        if !summary.is_null() {
            let is_inner = summary["path"][0].as_str().is_some_and(|it| crates.contains_key(it));
            let is_missed = is_inner && summary["crate_id"] != 0;
            ensure!(!is_missed, "the definition of {} was not found", full_name(summary));
            let mut summary = summary.clone();
            summary["crate_id"] = json!(u8::from(!is_local));
            paths.insert(next.to_string(), summary);
        }
        next += 1;
    }
    let mut merged = root.clone();
    (merged["root"], merged["index"], merged["paths"]) =
        (root_id.into(), index.into(), paths.into());
    Ok(merged)
}

impl<'a> Merger<'a> {
    /// The item and its path. Either may be null.
    fn entries(&self, (name, id): Place) -> (&'a Value, &'a Value) {
        let (json, id) = (&self.crates[name], id.to_string());
        (&json["index"][&id], &json["paths"][&id])
    }

    fn id(&mut self, mut place: Place<'a>) -> usize {
        let (_, summary) = self.entries(place);
        if !summary.is_null() && summary["crate_id"] != 0 {
            place = *self.homes.entry(full_name(summary)).or_insert(place);
        }
        *self.ids.entry(place).or_insert_with(|| {
            self.reached.push(place);
            self.reached.len() - 1
        })
    }

    /// In the parts of an item that this is given, every number is an id.
    fn renumber(&mut self, name: &'a str, value: &mut Value) {
        match value {
            Value::Array(list) => list.iter_mut().for_each(|it| self.renumber(name, it)),
            Value::Object(map) => map.values_mut().for_each(|it| self.renumber(name, it)),
            _ => {
                if let Some(id) = value.as_u64() {
                    *value = self.id((name, id)).into();
                }
            }
        }
    }

    /// They follow from a type's other impls, and would be most of the file.
    fn drop_blanket_impls(&self, name: &str, inner: &mut Value) {
        let index = &self.crates[name]["index"];
        for body in inner.as_object_mut().into_iter().flat_map(Map::values_mut) {
            if let Some(Value::Array(impls)) = body.get_mut("impls") {
                impls.retain(|id| index[id.to_string()]["inner"]["impl"]["blanket_impl"].is_null());
            }
        }
    }
}
