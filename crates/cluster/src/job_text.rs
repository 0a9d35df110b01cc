//! The job file, as TOML.

use std::fmt::Display;
use std::path::{self, Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, UNIX_EPOCH};

use crossalign_error::Error;
use crossalign_grpc::Digest;
use crossalign_numeric::{
    Agreement, Bound, DType, Declared, Expression, Options, Precision, Variable,
};
use crossalign_plan::{Plan, SchemeTable, Workload};
use crossalign_store::Hex;
use crossalign_store::files::{self, folder_of};
use crossalign_transport::MAX_SERVERS;
use humantime::Timestamp;
use serde::{Deserialize, Deserializer, de};

use crate::description::{Parties, Repeat};
use crate::{ClusterError, JobFile};

/// The latest version of job files.
const LATEST: u32 = 3;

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
    repeat: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JobText {
    version: u32,
    id: Hex<16>,
    created: Parsed<Timestamp>,
    cluster: PathBuf,
    sources: Vec<SourceText>,
    expression: Option<Parsed<Expression>>,
    /// Only a program has one. Its circuit follows from this and the declarations.
    degree: Option<usize>,
    master: String,
    #[serde(default)]
    other_masters: Vec<String>,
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
    #[serde(default)]
    servers: Vec<Digest>,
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
        let repeat = |(input, it): (usize, &SourceText)| Some(Repeat { input, runs: it.repeat? });
        let mut repeats = text.sources.iter().enumerate().filter_map(repeat);
        let parties = Parties {
            id: text.id,
            created: text.created.0.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
            cluster: text.digests.cluster,
            servers: text.digests.servers,
            sources: text.sources.iter().map(|source| source.name.clone()).collect(),
            master: text.master,
            other_masters: text.other_masters,
            repeat: repeats.next(),
        };
        let edited = || ClusterError::Edited { path: path.into() };
        repeats.next().map_or(Ok(()), |_| Err(edited()))?;
        let declare = |it: SourceText| Declared::new(&it.shape, it.r#type.0, it.bound.0);
        let declared: Vec<Declared> = text.sources.into_iter().map(declare).collect();
        let mut options = Options::default();
        (options.precision, options.fold) = (text.precision.map(|it| it.0), !text.keep_stacks);
        (options.width, options.spill) = (text.scheme.lane_width(), true);
        options.rounds_constants = text.version < 3;
        let cluster_path = path.parent().unwrap_or(Path::new("")).join(text.cluster);
        let (count, expression) = (declared.len(), text.expression.map(|it| it.0));
        let agreement = match (expression, text.degree) {
            (expression, Some(degree @ 1..=MAX_SERVERS)) => {
                let expression = expression.unwrap_or_else(|| Expression::chain(count));
                Agreement::program(
                    &expression,
                    &declared,
                    options,
                    text.scheme.step_limits(degree, count),
                )?
            }
            (chain, None) if chain.as_ref().is_none_or(|it| it.is_chain(count)) => {
                Agreement::chain(&declared, options)?
            }
            _ => return Err(edited().into()),
        };
        let plan = text.scheme.plan(&Workload::of(&agreement, count))?;
        let mut job = Self::new(parties, declared, agreement, plan, cluster_path)?;
        if job.digest() != text.digests.job || (text.version >= 3) != (job.version() >= 3) {
            return Err(edited().into());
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

        let Parties {
            id,
            created,
            cluster: cluster_digest,
            servers,
            sources,
            master,
            other_masters,
            repeat,
        } = &self.parties;
        let created = Timestamp::from(UNIX_EPOCH + Duration::from_secs(*created));
        let version = self.version();
        let source = |(input, (name, it)): (usize, (&String, &Declared))| {
            let (name, shape, dtype, bound) = (quoted(name), &it.shape, it.dtype, &it.bound);
            let repeat =
                repeat.filter(|it| it.input == input).map(|it| format!(", repeat = {}", it.runs));
            let letter = (version > 1).then(|| format!("  # {}", Variable(input)));
            let [repeat, letter] = [repeat, letter].map(Option::unwrap_or_default);
            format!(
                "  {{ name = {name}, shape = {shape:?}, type = \"{dtype}\", bound = \"{bound}\"{repeat} }},{letter}\n"
            )
        };
        let sources: String = sources.iter().zip(&self.declared).enumerate().map(source).collect();
        let mut result = match (version, self.declared.len()) {
            (2.., ..=26) => format!("expression = {}\n# Its inputs.", quoted(self.expression())),
            _ => "# The master gets the product of these inputs, in order.".into(),
        };
        if let Some(compiled) = self.agreement.compiled() {
            let degree = compiled.limits().degree;
            result =
                format!("degree = {degree}  # no step multiplies more shares together\n{result}");
        }
        let others = (!other_masters.is_empty())
            .then(|| format!("other_masters = {}\n", serde_json::json!(other_masters)));
        let others = others.unwrap_or_default();
        let Options { precision, fold, .. } = self.agreement.options();
        let precision = precision.map(|it| format!("precision = \"{it}\"\n")).unwrap_or_default();
        let stacks = if fold {
            ""
        } else {
            "keep_stacks = true  # a stack is a batch, never one tall matrix\n"
        };
        let keys = String::from_iter(servers.iter().map(|key| format!("  \"{key}\",\n")));
        let servers = if keys.is_empty() { keys } else { format!("servers = [\n{keys}]\n") };
        let (master, digest, scheme) = (quoted(master), self.digest(), scheme_table(self.plan()));
        format!(
            r#"# A crossalign job. It holds no secrets; give each party a copy. To change it, make a new one.
version = {version}
id = "{id}"
created = "{created}"
cluster = {cluster}  # the one line that may be edited

{result} No entry may be larger than its bound.
sources = [
{sources}]
master = {master}
{others}{precision}{stacks}
[scheme]
{scheme}
[digests]
cluster = "{cluster_digest}"
{servers}job = "{digest}"
"#
        )
    }
}
