//! A version of the workspace, and what Cargo builds from it.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::Value;
use xshell::{Cmd, Shell, cmd};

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

    /// Exports the commit, unless an earlier run has. It gets a target folder of its own, since
    /// Cargo cannot tell its packages from the current ones.
    pub fn release(shell: &Shell, commit: &str) -> Result<Self> {
        let folder = crate::target(shell).join("compat").join(commit);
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
        Ok(Self { source, target: folder.join("target") })
    }

    /// A Cargo command on the whole workspace, with the features that `ci` uses.
    pub fn cargo<'a>(&self, shell: &'a Shell, command: &str) -> Cmd<'a> {
        let (manifest, target) = (self.source.join("Cargo.toml"), &self.target);
        let mpi = crate::has_mpi(shell).then_some("--features=crossalign-cli/mpi");
        cmd!(shell, "cargo {command} --locked --workspace {mpi...}")
            .args(["--manifest-path".as_ref(), manifest.as_os_str()])
            .args(["--target-dir".as_ref(), target.as_os_str()])
    }

    /// Builds the command and the libraries. Naming one test brings in the dev-dependencies, so
    /// that features resolve as in `ci` and its build is reused.
    pub fn build(&self, shell: &Shell) -> Result<Build> {
        let targets = ["--lib", "--bin=crossalign", "--test=library"];
        let cargo = self.cargo(shell, "build").args(targets);
        let messages = cargo.arg("--message-format=json-render-diagnostics").read()?;
        Ok(Build(messages.lines().map(serde_json::from_str).collect::<Result<_, _>>()?))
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
