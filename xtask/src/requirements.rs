//! Checks the fixed list in CONTRIBUTING.md: the crates, schemes, folders and libraries that must stay.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::CommandFactory;
use proc_macro2::{TokenStream, TokenTree};
use serde_json::Value;
use xshell::{Shell, cmd};

/// Each crate, and the trait that it defines.
const TRAITS: [(&str, &str); 4] =
    [("field", "Field"), ("codec", "Codec"), ("noise", "NoiseAligner"), ("transport", "Transport")];
/// The name of each scheme's feature and crate.
const SCHEMES: [&str; 5] = ["gcsa", "ncsa", "strassen", "pir", "ps"];
const TASKS: [&str; 2] = ["fuzz", "bench"];
const FOLDERS: [&str; 5] = ["crates", "benches", "fuzz", "xtask", "docs"];
/// The product's own source must use these.
const LIBRARIES: [&str; 6] =
    ["ark-ff", "ark-poly", "num-traits", "rand_core", "serde", "thiserror"];
/// Tests or benchmarks must use these.
const TEST_LIBRARIES: [&str; 2] = ["criterion", "proptest"];

#[derive(Clone, Default)]
struct Source {
    /// The first word of each path, such as `serde`.
    paths: BTreeSet<String>,
    traits: BTreeSet<String>,
}

impl Source {
    /// Tokens show what macros and derives name too, and leave out comments and strings.
    fn add(&mut self, tokens: TokenStream) {
        let tokens = Vec::from_iter(tokens);
        let is_colon = |it: &TokenTree| matches!(it, TokenTree::Punct(it) if it.as_char() == ':');
        for at in 0..tokens.len() {
            match &tokens[at..] {
                [TokenTree::Group(group), ..] => self.add(group.stream()),
                [TokenTree::Ident(word), TokenTree::Ident(name), ..] if word == "trait" => {
                    self.traits.insert(name.to_string());
                }
                [TokenTree::Ident(word), a, b, ..] if is_colon(a) && is_colon(b) => {
                    self.paths.insert(word.to_string());
                }
                _ => {}
            }
        }
    }

    fn read(&mut self, shell: &Shell, path: &Path) -> Result<()> {
        if path.is_dir() {
            shell.read_dir(path)?.iter().try_for_each(|it| self.read(shell, it))?;
        } else if path.extension().is_some_and(|it| it == "rs") {
            let tokens = shell.read_file(path)?.parse().ok();
            self.add(tokens.with_context(|| format!("{} is not Rust", path.display()))?);
        }
        Ok(())
    }
}

#[derive(Clone, Default)]
struct Package {
    dependencies: BTreeSet<String>,
    /// Those for tests too.
    all_dependencies: BTreeSet<String>,
    source: Source,
    /// With the tests and benchmarks.
    all_source: Source,
}

impl Package {
    fn read(shell: &Shell, package: &Value) -> Result<Self> {
        let mut it = Self::default();
        for dependency in package["dependencies"].as_array().into_iter().flatten() {
            let name = dependency["name"].as_str().unwrap_or_default();
            it.dependencies.extend(dependency["kind"].is_null().then(|| name.into()));
            it.all_dependencies.insert(name.into());
        }
        let manifest = Path::new(package["manifest_path"].as_str().context("no manifest")?);
        it.source.read(shell, &manifest.with_file_name("src"))?;
        for target in package["targets"].as_array().into_iter().flatten() {
            let root = Path::new(target["src_path"].as_str().context("a target has no source")?);
            let has_folder = root.ends_with("main.rs") || root.ends_with("lib.rs");
            it.all_source.read(shell, root.parent().filter(|_| has_folder).unwrap_or(root))?;
        }
        Ok(it)
    }
}

#[derive(Clone)]
struct Workspace {
    packages: BTreeMap<String, Package>,
    /// The crates in the command, if it is built with one feature or with "".
    builds: BTreeMap<&'static str, BTreeSet<String>>,
    tasks: BTreeSet<String>,
    folders: BTreeSet<&'static str>,
}

impl Workspace {
    fn read(shell: &Shell) -> Result<Self> {
        let mut packages = BTreeMap::new();
        for package in crate::metadata(shell)?["packages"].as_array().into_iter().flatten() {
            let name = package["name"].as_str().unwrap_or_default();
            packages.insert(name.into(), Package::read(shell, package)?);
        }
        let mut builds = BTreeMap::new();
        for feature in SCHEMES.into_iter().chain([""]) {
            let alone = ["-p=crossalign-cli", "--no-default-features", "--features", feature];
            let tree = cmd!(shell, "cargo tree --locked {alone...} --edges normal --prefix none");
            let tree = tree.read()?;
            let names = tree.lines().filter_map(|line| Some(line.split_once(' ')?.0.into()));
            builds.insert(feature, names.collect());
        }
        let tasks =
            crate::Task::command().get_subcommands().map(|it| it.get_name().into()).collect();
        let folders = FOLDERS.into_iter().filter(|it| shell.current_dir().join(it).is_dir());
        Ok(Self { packages, builds, tasks, folders: folders.collect() })
    }

    fn faults(&self) -> Vec<String> {
        let mut faults = Vec::new();
        let mut require = |holds: bool, fault: String| faults.extend((!holds).then_some(fault));
        for (name, wanted) in TRAITS {
            let package = self.packages.get(&format!("crossalign-{name}"));
            let defines = package.is_some_and(|it| it.source.traits.contains(wanted));
            require(defines, format!("no crate {name} defines the trait {wanted}"));
        }
        for scheme in SCHEMES {
            let has = |feature| self.builds[feature].contains(&format!("crossalign-{scheme}"));
            require(has(scheme) && !has(""), format!("no feature chooses the scheme {scheme}"));
        }
        for task in TASKS {
            require(self.tasks.contains(task), format!("xtask has no command {task}"));
        }
        for folder in FOLDERS {
            require(self.folders.contains(folder), format!("the folder {folder} is missing"));
        }
        let uses = |dependencies: &BTreeSet<String>, source: &Source, library: &str| {
            dependencies.contains(library) && source.paths.contains(&library.replace('-', "_"))
        };
        let shipped = self.builds.values().flatten().filter_map(|name| self.packages.get(name));
        for library in LIBRARIES {
            let is_used = shipped.clone().any(|it| uses(&it.dependencies, &it.source, library));
            require(is_used, format!("the product does not use {library}"));
        }
        for library in TEST_LIBRARIES {
            let mut packages = self.packages.values();
            let is_used = packages.any(|it| uses(&it.all_dependencies, &it.all_source, library));
            require(is_used, format!("no test or benchmark uses {library}"));
        }
        faults
    }
}

pub fn check(shell: &Shell) -> Result<()> {
    let faults = Workspace::read(shell)?.faults();
    ensure!(faults.is_empty(), "{}\nSee the fixed list in CONTRIBUTING.md.", faults.join("\n"));
    Ok(())
}

#[test]
fn the_loss_of_anything_on_the_list_is_caught() -> Result<()> {
    let whole = Workspace::read(&crate::shell()?)?;
    assert_eq!(whole.faults(), [""; 0]);
    let is_caught = |name: &str, change: &dyn Fn(&mut Workspace)| {
        let mut broken = whole.clone();
        change(&mut broken);
        let faults = broken.faults();
        assert!(
            faults.iter().any(|it| it.ends_with(name) || it.contains(&format!(" {name} "))),
            "{name}: {faults:?}"
        );
    };
    let in_packages = |name: &str, change: &dyn Fn(&mut Package)| {
        is_caught(name, &|it| it.packages.values_mut().for_each(change));
    };
    for (name, wanted) in TRAITS {
        is_caught(name, &|it| _ = it.packages.remove(&format!("crossalign-{name}")));
        in_packages(wanted, &|it| _ = it.source.traits.remove(wanted));
    }
    for scheme in SCHEMES {
        let name = format!("crossalign-{scheme}");
        is_caught(scheme, &|it| _ = it.builds.entry(scheme).or_default().remove(&name));
        is_caught(scheme, &|it| _ = it.builds.entry("").or_default().insert(name.clone()));
    }
    TASKS.into_iter().for_each(|task| is_caught(task, &|it| _ = it.tasks.remove(task)));
    FOLDERS.into_iter().for_each(|name| is_caught(name, &|it| _ = it.folders.remove(name)));
    for library in LIBRARIES {
        in_packages(library, &|it| _ = it.dependencies.remove(library));
        in_packages(library, &|it| _ = it.source.paths.remove(&library.replace('-', "_")));
    }
    for library in TEST_LIBRARIES {
        in_packages(library, &|it| _ = it.all_dependencies.remove(library));
        in_packages(library, &|it| _ = it.all_source.paths.remove(library));
    }
    Ok(())
}

#[test]
fn a_library_that_is_only_mentioned_is_not_used() {
    let mut source = Source::default();
    let text = r#"/// `ark_poly::Polynomial` is a trait Field.
        #[derive(thiserror::Error)]
        #[error("serde::de")] // rand_core::Rng
        struct Fault { proptest: u8 }"#;
    source.add(text.parse().unwrap());
    assert_eq!((source.paths, source.traits), (["thiserror".into()].into(), [].into()));
}
