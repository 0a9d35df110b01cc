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

/// The product once more, as a program of several steps.
const PROGRAM: &str = "--expression A@B+A*A*A*B-B*A*A*A";
const SOURCES_DEAL: &str = "--dealers sources";

/// Carol gets the product of Alice's matrix and Bob's.
pub struct Job {
    pub file: String,
    inputs: Inputs,
    /// That of its file.
    version: u32,
    /// How many lanes it must run in, if it is a plain product.
    lanes: Option<u64>,
    /// Its name in the servers' stores.
    digest: String,
    /// The files that `prepare` made.
    noise: Option<BTreeSet<PathBuf>>,
}

impl Job {
    fn new(site: &Site, by: Version, name: &str, inputs: Inputs, flags: &str) -> Result<Self> {
        let (file, declaration) = (format!("{name}.toml"), inputs.declaration());
        let sources = format!("--source alice={declaration} --source bob={declaration}");
        let new = "job new --cluster c/cluster.toml --master carol";
        site.run(by, &format!("{new} {sources} {SCHEME} {flags} -o {file}"))?;
        let text = site.read(&file)?;
        let value = |key: &str| {
            let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = "));
            value.with_context(|| format!("the job file has no `{key}`"))
        };
        let (digest, version) =
            (value("job")?.trim_matches('"').into(), value("version")?.parse()?);
        let lanes = (!flags.contains(PROGRAM)).then(|| inputs.lanes(site.format));
        Ok(Self { file, inputs, version, lanes, digest, noise: None })
    }

    /// Makes a job that the old program can read, and shares Alice's half.
    pub fn begin(
        site: &Site,
        by: Version,
        name: &str,
        inputs: Inputs,
        flags: &str,
    ) -> Result<Self> {
        let job = Self::new(site, by, name, inputs, &format!("{} {flags}", site.readable(by)))?;
        site.run(by, &job.share("alice", "a"))?;
        Ok(job)
    }

    /// One job of each kind, with Bob's half still to come.
    pub fn begin_each_kind(site: &Site, by: Version, name: &str) -> Result<Vec<Self>> {
        let begin =
            |kind, inputs, flags| Self::begin(site, by, &format!("{name}-{kind}"), inputs, flags);
        let mut jobs = vec![
            begin("integers", INTEGERS, "")?.prepare(site, by)?,
            begin("floats", FLOATS, "")?.prepare(site, by)?,
            begin("large", LARGE, "")?.prepare(site, by)?,
            begin("unprepared", INTEGERS, "")?,
        ];
        // The new program may give these a later version, which is for `try_newer`.
        let is_readable = |flags: &str| {
            let flags = format!("{} {flags}", site.readable(by));
            anyhow::Ok(Self::new(site, by, "version", INTEGERS, &flags)?.version <= site.format)
        };
        if is_readable(SOURCES_DEAL)? {
            jobs.push(begin("sources-deal", FLOATS, SOURCES_DEAL)?);
        }
        if site.format > 1 && is_readable(PROGRAM)? {
            jobs.push(begin("program", INTEGERS, PROGRAM)?);
        }
        Ok(jobs)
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
            ensure!(self.lanes.is_none_or(|it| *lanes == it), "it ran in {lanes} lanes");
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

/// A job of a later version than the release's needs three upgraded servers, and names those that
/// are not. The old program refuses its file.
pub fn try_newer(site: &Site, upgraded: u16) -> Result<()> {
    let says = |words: &str| {
        let said = site.read("client.err")?;
        ensure!(said.contains(words), "no `{words}` in: {said}");
        Ok(())
    };
    for flags in ["", SOURCES_DEAL, PROGRAM] {
        let job = Job::new(site, Version::New, "newer", INTEGERS, flags)?;
        if job.version <= site.format {
            continue;
        }
        site.fails(Version::Old, &job.collect(), 2)?;
        if upgraded < 3 {
            site.fails(Version::New, &job.share("alice", "a"), 1)?;
            says(&format!("server 5: refused: the job's description has version {}", job.version))?;
        } else {
            site.run(Version::New, &job.share("alice", "a"))?;
            site.run(Version::New, &job.share("bob", "b"))?;
            INTEGERS.expect_product(&site.run(Version::New, &job.collect())?)?;
        }
    }
    if site.format == 1 && upgraded < 3 {
        INTEGERS.expect_product(&site.run(Version::New, &multiply(INTEGERS))?)?;
        says("has not been upgraded")?;
    }
    Ok(())
}
