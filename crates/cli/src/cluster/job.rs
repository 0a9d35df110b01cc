//! `crossalign job` and `crossalign prepare`.

use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use crossalign::Expression;
use crossalign::cluster::{AgreeOptions, Cluster, JobFile, ListedJob, Source};
use crossalign_formats::Destination;

use super::flags::{Membership, Participation};
use super::summary::{describe, report};
use crate::failure::Failure;
use crate::flags::{BadValue, SchemeFlags, declared};
use crate::output::{print, print_list};
use crate::progress::Bar;
use crate::summary::{self, bytes, date, line, say, warn};

#[derive(clap::Subcommand)]
pub enum Command {
    New(Box<New>),
    List(List),
    Delete(Delete),
}

/// Write a job file, which each party then needs a copy of
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign job new --cluster trial/cluster.toml --master carol -o job.toml \\
      --source alice=30x569,float64,5000 --source bob=569x10,int64,100
  crossalign job new --cluster trial/cluster.toml --master alice,bob -o job.toml \\
    --source alice=500x8,float64,4 --source bob=500,float64,4 --expression 'ridge(A,B,0.1)'
  crossalign job new --cluster trial/cluster.toml --master bob -o job.toml --repeat bob=25 \\
    --source bob=1x384,float32,1 --source alice=384x20000,float32,1")]
#[command(mut_arg("servers", |arg| arg.help("Use only the first S of the cluster's servers [default: all of them]")))]
pub struct New {
    /// The cluster file
    #[arg(long, value_name = "FILE")]
    cluster: PathBuf,
    /// A member, and its input's shape, type and largest magnitude; once for each input, in order
    #[arg(long, value_name = "NAME=SHAPE,TYPE,BOUND", value_parser = source, required = true)]
    source: Vec<Source>,
    /// The members who get the result
    #[arg(long, value_name = "NAMES", value_delimiter = ',', required = true)]
    master: Vec<String>,
    /// What they get, where the inputs are A, B, C ... in the order of --source [default: their product]
    #[arg(long, value_name = "A.T@B", allow_hyphen_values = true)]
    expression: Option<Expression>,
    /// This source may bring up to N inputs, one for each run; the others share once
    #[arg(long, value_name = "NAME=N", value_parser = repeat)]
    repeat: Option<(String, u64)>,
    /// The job file [default: standard output]
    #[arg(short, long, value_name = "job.toml")]
    output: Option<PathBuf>,
    #[command(flatten)]
    scheme: SchemeFlags,
}

fn source(text: &str) -> Result<Source, BadValue> {
    const FORM: &str =
        "give a name, shape, type and largest magnitude, such as alice=30x569,float64,5000";
    let (name, declaration) = text.split_once('=').ok_or(FORM)?;
    let it = declared(declaration, FORM)?;
    Ok(Source::new(name.trim(), &it.shape, it.dtype, it.bound))
}

fn repeat(text: &str) -> Result<(String, u64), &'static str> {
    let parts = text
        .split_once('=')
        .and_then(|(name, runs)| Some((name.trim().into(), runs.trim().parse().ok()?)));
    parts.ok_or("give a source's name and its number of runs, such as bob=100")
}

/// A job cannot be collected or deleted without its file, so one that is about to be replaced is kept.
fn keep_earlier_job(path: &Path) -> Result<(), Failure> {
    if let Some(earlier) = path.is_file().then(|| JobFile::load(path).ok()).flatten() {
        let copy = path.with_extension(format!("{}.toml", &earlier.id()[..8]));
        Destination::create(&copy)?.stage(|out| out.write_all(&std::fs::read(path)?))?.commit()?;
        warn(format_args!("{} held another job, which is now {}", path.display(), copy.display()));
    }
    Ok(())
}

impl New {
    pub fn run(self) -> Result<(), Failure> {
        let cluster = Cluster::load(&self.cluster)?;
        let (masters, mut options) =
            (Vec::from_iter(self.master.iter().map(|name| name.trim())), AgreeOptions::default());
        (options.expression, options.repeat) = (self.expression, self.repeat);
        let job = self.scheme.builder().agree_with(&cluster, &self.source, &masters, &options)?;
        match self.output.filter(|path| path.as_os_str() != "-") {
            Some(path) if path.canonicalize().ok() == self.cluster.canonicalize().ok() => {
                return Err(Failure::Overwrite { path, what: "cluster" });
            }
            Some(path) => {
                let text = job.to_toml(&path);
                let staged =
                    Destination::create(&path)?.stage(|out| out.write_all(text.as_bytes()))?;
                keep_earlier_job(&path)?;
                staged.commit()?;
            }
            None => print(|out| out.write_all(job.to_toml("job.toml").as_bytes()))?,
        }
        describe(&job, &cluster);
        summary::hint(job.plan().cheaper_scheme());
        Ok(())
    }
}

/// Show the jobs that you are a source or a master of
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign job list --cluster trial/cluster.toml --identity trial/alice")]
pub struct List {
    #[command(flatten)]
    membership: Membership,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl List {
    pub fn run(self) -> Result<(), Failure> {
        let (cluster, identity) = self.membership.load()?;
        let jobs = self.membership.waiting.client(&cluster, &identity)?.jobs()?;
        let row = |job: &ListedJob| {
            let [shared, awaited] = [true, false].map(|wanted| {
                let names = job.sources.iter().zip(&job.shared).filter(|it| *it.1 == wanted);
                let names = Vec::from_iter(names.map(|it| it.0.as_str()));
                if names.is_empty() { "-".into() } else { names.join(",") }
            });
            let expires = date(UNIX_EPOCH + Duration::from_secs(job.expires.min(1 << 40)));
            [
                job.id.clone(),
                job.masters.join(","),
                shared,
                awaited,
                job.servers.len().to_string(),
                bytes(job.bytes),
                expires,
            ]
        };
        let header = ["job", "masters", "shared", "awaited", "servers", "on each", "expires"];
        print_list("jobs", self.json.then_some(&jobs), header, jobs.iter().map(row).collect())
    }
}

/// As a master, remove a job's shares and noise from the servers
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign job delete job.toml --identity trial/carol")]
pub struct Delete {
    #[command(flatten)]
    participation: Participation,
}

impl Delete {
    pub fn run(self) -> Result<(), Failure> {
        let (job, _, client) = self.participation.join_by(JobFile::find_cluster_to_delete)?;
        let delivery = client.delete(&job)?;
        report("deleted", &delivery, "still holds the job");
        Failure::unless_deleted(&delivery)
    }
}

/// Let the servers exchange their one-time randomness now
///
/// The job then needs no traffic between them later. It does not change the result.
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign prepare job.toml --identity trial/carol")]
pub struct Prepare {
    #[command(flatten)]
    participation: Participation,
}

impl Prepare {
    pub fn run(self) -> Result<(), Failure> {
        let ((job, _, client), bar) = (self.participation.join()?, Bar::new());
        let delivery = client.on_progress(bar.follower()).prepare(&job)?;
        drop(bar);
        match job.can_be_prepared() {
            true => report("noise", &delivery, "lacks the noise"),
            false if job.repeat().is_some() => say(line(
                "noise",
                "there is nothing to prepare: each run's noise is dealt when it comes",
            )),
            false => {
                say(line("noise", "there is nothing to prepare: this job's servers deal no noise"))
            }
        }
        Ok(())
    }
}
