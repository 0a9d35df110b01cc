//! A version of the workspace, and what Cargo builds from it.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;
use xshell::{Cmd, Shell, cmd};

use super::release::Release;

pub struct Tree {
    pub source: PathBuf,
    pub target: PathBuf,
}

/// Cargo's messages about one build.
pub struct Build(Vec<Value>);

impl Tree {
    pub fn current(shell: &Shell) -> Self {
        Self { source: shell.current_dir(), target: crate::target(shell) }
    }

    /// A Cargo command on the whole workspace, with the features that `ci` uses.
    pub fn cargo<'a>(&self, shell: &'a Shell, command: &str) -> Cmd<'a> {
        let (manifest, target) = (self.source.join("Cargo.toml"), &self.target);
        crate::ci::on_workspace(shell, cmd!(shell, "cargo {command}"))
            .args(["--manifest-path".as_ref(), manifest.as_os_str()])
            .args(["--target-dir".as_ref(), target.as_os_str()])
    }

    /// Builds the command and the libraries, and what the tests of the library need.
    pub fn build(&self, shell: &Shell) -> Result<Build> {
        self.build_with(shell, &["--lib", "--test=library"])
    }

    /// Naming a test brings in the dev-dependencies, so that features resolve as in `ci`.
    fn build_with(&self, shell: &Shell, targets: &[&str]) -> Result<Build> {
        let cargo = self.cargo(shell, "build").arg("--bin=crossalign").args(targets);
        let messages = cargo.arg("--message-format=json-render-diagnostics").read()?;
        Ok(Build(messages.lines().map(serde_json::from_str).collect::<Result<_, _>>()?))
    }
}

/// A release's source, and what has been made from it.
pub struct Export {
    pub release: &'static Release,
    pub tree: Tree,
    /// For all that need be made only once.
    pub folder: PathBuf,
}

impl Export {
    /// Exports the commit, unless an earlier run has. The releases share a target folder, where
    /// Cargo tells their packages apart by version. The current tree may have a release's version.
    pub fn new(shell: &Shell, release: &'static Release, cache: &Path) -> Result<Self> {
        let (commit, folder) = (release.commit, cache.join(release.commit));
        let source = folder.join("source");
        if !source.exists() {
            // An export that was interrupted must not pass for a whole one.
            let (archive, partial) = (folder.join("source.tar"), folder.join("partial"));
            shell.create_dir(&partial)?;
            cmd!(shell, "git archive --output {archive} {commit}")
                .run()
                .context("cannot export the release; a shallow clone may lack its commit")?;
            cmd!(shell, "tar -xf {archive} -C {partial}").run()?;
            shell.remove_path(archive)?;
            fs::rename(partial, &source)?;
        }
        Ok(Self { release, tree: Tree { source, target: cache.join("target") }, folder })
    }

    /// The release's command.
    pub fn command(&self, shell: &Shell) -> Result<PathBuf> {
        let (command, partial) = (self.folder.join("crossalign"), self.folder.join("partial"));
        if !command.exists() {
            fs::copy(self.tree.build_with(shell, &["--test=left_out"])?.command()?, &partial)?;
            fs::rename(partial, &command)?;
        }
        Ok(command)
    }
}

impl Build {
    fn artifacts(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.0.iter().filter(move |message| message["target"]["name"] == name)
    }

    pub fn command(&self) -> Result<PathBuf> {
        let path = self.artifacts("crossalign").find_map(|it| it["executable"].as_str());
        Ok(path.context("the command was not built")?.into())
    }

    /// The flags with which `rustc` finds these crates, and the native libraries below them.
    pub fn rustc_flags(&self, crates: &[&str]) -> Result<Vec<String>> {
        let dependencies = self.command()?.with_file_name("deps");
        let mut flags = vec![format!("-Ldependency={}", dependencies.display())];
        let native = self.0.iter().flat_map(|message| strings(&message["linked_paths"]));
        flags.extend(native.map(|path| format!("-L{path}")));
        for name in crates {
            // Cargo may build a crate again for build scripts, and does not optimise that copy.
            let copies = self.artifacts(name).filter(|it| it["profile"]["opt_level"] != "0");
            let mut files = copies.flat_map(|it| strings(&it["filenames"]));
            let library = files.find(|file| file.ends_with(".rlib"));
            let library = library.with_context(|| format!("the crate {name} was not built"))?;
            flags.push(format!("--extern={name}={library}"));
        }
        Ok(flags)
    }
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}
