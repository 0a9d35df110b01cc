//! Jobs between separate parties, begun by one version and finished by another.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::inputs::{FLOATS, INTEGERS, Inputs, LARGE};
use super::site::{SERVERS, Site, Version, member};
use crate::process::wait_until;

/// Any three servers can answer, so two can be stopped to choose whose answers are used.
const SCHEME: &str = "--servers 5 --stragglers 2";

/// Carol gets the product of Alice's matrix and Bob's.
pub struct Job {
    pub file: String,
    inputs: Inputs,
    /// Its name in the servers' stores.
    digest: String,
    /// The files that `prepare` made.
    noise: Option<BTreeSet<PathBuf>>,
}

impl Job {
    /// Makes the job, and shares Alice's half.
    pub fn begin(
        site: &Site,
        by: Version,
        name: &str,
        inputs: Inputs,
        flags: &str,
    ) -> Result<Self> {
        let (file, declaration) = (format!("{name}.toml"), inputs.declaration());
        let sources = format!("--source alice={declaration} --source bob={declaration}");
        let new = "job new --cluster c/cluster.toml --master carol";
        let version_1 = if by == Version::New { "--lanes wide --no-seeds" } else { "" };
        site.run(by, &format!("{new} {sources} {SCHEME} {version_1} {flags} -o {file}"))?;
        let text = site.read(&file)?;
        let digest = text.lines().find_map(|line| line.strip_prefix("job = "));
        let digest = digest.context("the job file has no digest")?.trim_matches('"').into();
        let job = Self { file, inputs, digest, noise: None };
        site.run(by, &job.share("alice", "a"))?;
        Ok(job)
    }

    /// One job of each kind, with Bob's half still to come.
    pub fn begin_each_kind(site: &Site, by: Version, name: &str) -> Result<Vec<Self>> {
        let begin =
            |kind, inputs, flags| Self::begin(site, by, &format!("{name}-{kind}"), inputs, flags);
        Ok(vec![
            begin("integers", INTEGERS, "")?.prepare(site, by)?,
            begin("floats", FLOATS, "")?.prepare(site, by)?,
            begin("large", LARGE, "")?.prepare(site, by)?,
            begin("unprepared", INTEGERS, "")?,
            begin("sources-deal", FLOATS, "--dealers sources")?,
        ])
    }

    fn prepare(mut self, site: &Site, by: Version) -> Result<Self> {
        site.run(by, &format!("prepare {} --identity c/carol", self.file))?;
        let noise = self.stored(site, "noise");
        ensure!(noise.len() >= SERVERS.len(), "{} was prepared, but has only {noise:?}", self.file);
        self.noise = Some(noise);
        Ok(self)
    }

    /// The command that shares one of the files of [`Inputs::write`].
    pub fn share(&self, source: &str, matrix: &str) -> String {
        format!("share {} {}-{matrix}.csv --identity c/{source}", self.file, self.inputs.name)
    }

    pub fn collect(&self) -> String {
        format!("collect {} --identity c/carol --timeout 30 --report report.json", self.file)
    }

    /// Collects the product, which must come from these servers, and from the prepared noise.
    pub fn expect_product(&self, site: &Site, by: Version, servers: &[u16]) -> Result<()> {
        let check = || {
            self.inputs.expect_product(&site.run(by, &self.collect())?)?;
            let report = site.report()?;
            let (responders, lanes) = (&report["responders"], &report["lanes"]);
            ensure!(*responders == json!(servers), "the answers came from {responders}");
            ensure!(*lanes == self.inputs.lanes(), "it ran in {lanes} lanes");
            if let Some(prepared) = &self.noise {
                let now = self.stored(site, "noise");
                let changed: Vec<_> = now.symmetric_difference(prepared).collect();
                ensure!(changed.is_empty(), "prepared noise was not reused: {changed:#?}");
            }
            Ok(())
        };
        check().with_context(|| format!("collecting {} with the {by:?} program", self.file))
    }

    pub fn delete(&self, site: &Site, by: Version) -> Result<()> {
        ensure!(!self.stored(site, "").is_empty(), "{} was gone before its deletion", self.file);
        site.run(by, &format!("job delete {} --identity c/carol", self.file))?;
        wait_until(&format!("the files of {} to go", self.file), || {
            Ok(self.stored(site, "").is_empty())
        })
    }

    /// The job's shares and noise, on all servers, whose file names hold `part`.
    fn stored(&self, site: &Site, part: &str) -> BTreeSet<PathBuf> {
        let folder = |server| site.folder.join(format!("c/server-{server}/store/jobs"));
        let folders = SERVERS.map(|server| folder(server).join(&self.digest));
        let files = folders.into_iter().flat_map(fs::read_dir).flatten().flatten();
        let is_wanted = |name: &str| name.ends_with(".words") && name.contains(part);
        files
            .filter(|it| is_wanted(&it.file_name().to_string_lossy()))
            .map(|it| it.path())
            .collect()
    }
}

/// The command with which one owner of both inputs uses the cluster.
pub fn multiply(inputs: Inputs) -> String {
    format!("multiply {0}-a.csv {0}-b.csv {SCHEME} {1}", inputs.name, member("alice"))
}

/// A job in today's default form needs three upgraded servers, and names those that are not.
pub fn try_version_2(site: &Site, upgraded: u16) -> Result<()> {
    let sources = format!("--source alice={0} --source bob={0}", INTEGERS.declaration());
    let new = "job new --cluster c/cluster.toml --master carol -o narrow.toml";
    site.run(Version::New, &format!("{new} {sources} {SCHEME}"))?;
    let share =
        |source, matrix| format!("share narrow.toml integers-{matrix}.csv --identity c/{source}");
    let says = |words: &str| {
        let said = site.read("client.err")?;
        ensure!(said.contains(words), "no `{words}` in: {said}");
        Ok(())
    };
    if upgraded < 3 {
        site.fails(Version::New, &share("alice", "a"), 1)?;
        says("server 5: refused: the job's description has version 2")?;
        INTEGERS.expect_product(&site.run(Version::New, &multiply(INTEGERS))?)?;
        return says("has not been upgraded");
    }
    site.run(Version::New, &share("alice", "a"))?;
    site.run(Version::New, &share("bob", "b"))?;
    site.fails(Version::Old, "collect narrow.toml --identity c/carol", 2)?;
    INTEGERS.expect_product(&site.run(Version::New, "collect narrow.toml --identity c/carol")?)
}
