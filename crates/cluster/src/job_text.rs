//! The job file, as TOML.

use std::fmt::Display;
use std::path::{self, Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, UNIX_EPOCH};

use crossalign_error::Error;
use crossalign_grpc::Digest;
use crossalign_numeric::{Bound, DType, Options, Precision};
use crossalign_plan::{Plan, SchemeTable};
use crossalign_store::Hex;
use crossalign_store::files::{self, folder_of};
use humantime::Timestamp;
use serde::{Deserialize, Deserializer, de};

use crate::description::{LATEST, Parties};
use crate::{ClusterError, JobFile, Source};

/// A value that is written as text.
struct Parsed<T>(T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Parsed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(de::Error::custom)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SourceText {
    name: String,
    shape: Vec<usize>,
    r#type: Parsed<DType>,
    bound: Parsed<Bound>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JobText {
    #[serde(rename = "version")]
    _version: u32,
    id: Hex<16>,
    created: Parsed<Timestamp>,
    cluster: PathBuf,
    sources: Vec<SourceText>,
    master: String,
    precision: Option<Parsed<Precision>>,
    #[serde(default)]
    keep_stacks: bool,
    scheme: SchemeTable,
    digests: Digests,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Digests {
    cluster: Digest,
    job: Digest,
}

/// A JSON string is a TOML string too.
fn quoted(text: impl Display) -> serde_json::Value {
    text.to_string().into()
}

fn scheme_table(plan: &Plan) -> String {
    let commented = |line: &str| match line.split(' ').next() {
        Some("servers") => format!("{line}  # {} of them must answer\n", plan.threshold()),
        Some("colluding") => format!("{line}  # so many servers together learn nothing\n"),
        Some("byzantine") => format!("{line}  # so many wrong answers are corrected\n"),
        _ => format!("{line}\n"),
    };
    let table = toml::to_string(&SchemeTable::of(plan)).expect("parameters are plain values");
    table.lines().map(commented).collect()
}

impl JobFile {
    /// Reads a job file, and checks that it is as it was made.
    ///
    /// # Errors
    /// If it cannot be read, was changed, or needs a scheme that this program lacks.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let text: JobText =
            files::parse_up_to(LATEST, &files::read_text(path, "job file")?, path, "job file")?;
        let parties = Parties {
            id: text.id,
            created: text.created.0.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
            cluster: text.digests.cluster,
            sources: text.sources.iter().map(|source| source.name.clone()).collect(),
            master: text.master,
        };
        let source = |it: SourceText| Source::new(it.name, &it.shape, it.r#type.0, it.bound.0);
        let sources: Vec<Source> = text.sources.into_iter().map(source).collect();
        let mut options = Options::default();
        (options.precision, options.fold) = (text.precision.map(|it| it.0), !text.keep_stacks);
        options.width = text.scheme.lane_width();
        let cluster_path = path.parent().unwrap_or(Path::new("")).join(text.cluster);
        let mut job = Self::new(
            parties,
            &sources,
            options,
            |workload| Ok(text.scheme.plan(workload)?),
            cluster_path,
        )?;
        if job.digest() != text.digests.job {
            return Err(ClusterError::Edited { path: path.into() }.into());
        }
        job.path = Some(path.into());
        Ok(job)
    }

    /// Writes a new job file. One that is there already is never replaced, since a job cannot be
    /// collected or deleted without its file.
    ///
    /// # Errors
    /// If the file cannot be written, or holds another job.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(files::create(path.as_ref(), &self.to_toml(&path), files::Access::Public)?)
    }

    /// The text of the job file that is to be saved at `path`. It names the cluster file from there.
    pub fn to_toml(&self, path: impl AsRef<Path>) -> String {
        let place = |path: &Path| {
            path.canonicalize().or_else(|_| path::absolute(path)).unwrap_or(path.into())
        };
        let cluster = place(&self.cluster_path);
        let cluster =
            pathdiff::diff_paths(&cluster, place(folder_of(path.as_ref()))).unwrap_or(cluster);
        let cluster = quoted(cluster.to_string_lossy().replace(path::MAIN_SEPARATOR, "/"));

        let Parties { id, created, cluster: cluster_digest, sources, master } = &self.parties;
        let created = Timestamp::from(UNIX_EPOCH + Duration::from_secs(*created));
        let source = |(name, it): (&String, &crossalign_numeric::Declared)| {
            let (name, shape, dtype, bound) = (quoted(name), &it.shape, it.dtype, &it.bound);
            format!(
                "  {{ name = {name}, shape = {shape:?}, type = \"{dtype}\", bound = \"{bound}\" }},\n"
            )
        };
        let sources: String = sources.iter().zip(&self.declared).map(source).collect();
        let precision =
            self.options.precision.map(|it| format!("precision = \"{it}\"\n")).unwrap_or_default();
        let stacks = if self.options.fold {
            ""
        } else {
            "keep_stacks = true  # a stack is a batch, never one tall matrix\n"
        };
        let (version, master, digest, scheme) =
            (self.spec.version(), quoted(master), self.digest(), scheme_table(self.plan()));
        format!(
            r#"# A crossalign job. It holds no secrets; give each party a copy. To change it, make a new one.
version = {version}
id = "{id}"
created = "{created}"
cluster = {cluster}  # the one line that may be edited

# The master gets the product of these inputs, in order. No entry may be larger than its bound.
sources = [
{sources}]
master = {master}
{precision}{stacks}
[scheme]
{scheme}
[digests]
cluster = "{cluster_digest}"
job = "{digest}"
"#
        )
    }
}
