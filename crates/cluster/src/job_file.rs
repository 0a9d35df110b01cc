//! A job between separate parties: all that they agree on in public.

use std::ops::Range;
use std::path::PathBuf;

use crossalign_error::Error;
use crossalign_grpc::{Digest, Hasher};
use crossalign_numeric::{
    Agreement, Bound, DType, Declared, Expression, Form, LabelFlow, Options, Variable,
};
use crossalign_plan::{AnyProtocol, Estimate, JobSpec, Plan, PlanOptions};
use crossalign_protocol::ProtocolError;
use crossalign_scheme::Dealers;
use crossalign_store::files::folder_of;
use crossalign_transport::{Id, Party};

use crate::description::{Description, Parties, Repeat};
use crate::{Cluster, ClusterError, Identity};

/// A party, and what it says in public about its input.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Source {
    pub(crate) name: String,
    pub(crate) declared: Declared,
}

impl Source {
    /// The member `name` will share an array of this shape, with no entry larger than `bound` in
    /// magnitude. The bound fixes the precision and the upload size. A tighter one gives more digits.
    pub fn new(name: impl Into<String>, shape: &[usize], dtype: DType, bound: Bound) -> Self {
        Self { name: name.into(), declared: Declared::new(shape, dtype, bound) }
    }

    /// The member's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The shape of its input.
    pub fn shape(&self) -> &[usize] {
        &self.declared.shape
    }

    /// The type of its input.
    pub fn dtype(&self) -> DType {
        self.declared.dtype
    }

    /// The largest magnitude that an entry may have.
    pub fn bound(&self) -> &Bound {
        &self.declared.bound
    }
}

/// What a job between separate parties does, beyond one product. Start from the default and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct AgreeOptions {
    /// What is computed of the inputs. The default is their product, in order.
    pub expression: Option<Expression>,
    /// A source that may bring up to so many inputs, one for each run, while the others share once.
    /// A member with several inputs gives that input's letter in place of its name.
    pub repeat: Option<(String, u64)>,
}

/// A job between separate parties. It holds no secrets, and each party needs the same one.
#[derive(Debug, Clone)]
pub struct JobFile {
    pub(crate) parties: Parties,
    pub(crate) declared: Vec<Declared>,
    pub(crate) agreement: Agreement,
    pub(crate) spec: JobSpec,
    /// Where the cluster file was when the job was made.
    pub(crate) cluster_path: PathBuf,
    /// The file that it was read from.
    pub(crate) path: Option<PathBuf>,
}

impl JobFile {
    #[doc(hidden)]
    pub fn agree(
        cluster: &Cluster,
        sources: &[Source],
        masters: &[&str],
        AgreeOptions { expression, repeat }: &AgreeOptions,
        (plan, mut options): (&PlanOptions, Options),
    ) -> Result<Self, Error> {
        let (names, declared): (Vec<_>, Vec<_>) =
            sources.iter().map(|it| (it.name.clone(), it.declared.clone())).unzip();
        let (mut parties, mut plan) =
            (Parties::new(&cluster.members, names, masters)?, plan.clone());
        if let Some((name, runs)) = repeat {
            parties.repeat =
                Some(Repeat { input: repeating(&parties.sources, name)?, runs: *runs });
            // Under `--byzantine` the sources would deal.
            plan.dealers =
                plan.dealers.or(plan.byzantine.filter(|&it| it > 0).map(|_| Dealers::Servers));
        }
        // Declarations are public, so the number of lanes has nothing to hide.
        (options.spill, options.range_bits) = (true, None);
        let (plan, agreement) =
            plan.plan_declared(cluster, expression.as_ref(), &declared, options)?;
        // Parties that are not upgraded can take part in any job that version 2 can hold.
        let agreement = agreement.as_version_2().unwrap_or(agreement);
        let mut job = Self::new(parties, declared, agreement, plan, cluster.path.clone())?;
        job.parties.narrow(&cluster.members, &job.spec)?;
        Ok(job)
    }

    pub(crate) fn new(
        parties: Parties,
        declared: Vec<Declared>,
        agreement: Agreement,
        plan: Plan,
        cluster_path: PathBuf,
    ) -> Result<Self, ClusterError> {
        let spec = JobSpec { plan, lanes: agreement.lanes() };
        parties.repeat.iter().try_for_each(|repeat| repeat.check(&spec))?;
        parties.check_servers(&spec)?;
        Ok(Self { parties, declared, agreement, spec, cluster_path, path: None })
    }

    /// Looks for the job's cluster file where it was when the job was made, beside the job file,
    /// in the identity's folder and beside that folder.
    ///
    /// # Errors
    /// If none of those places has the cluster that the job was made for.
    pub fn find_cluster(&self, identity: &Identity) -> Result<Cluster, Error> {
        self.find_cluster_that(identity, |cluster| Ok(self.parties.check(&cluster.members)?))
    }

    /// A job can be deleted after its cluster has changed too much to run it.
    #[doc(hidden)]
    pub fn find_cluster_to_delete(&self, identity: &Identity) -> Result<Cluster, Error> {
        self.find_cluster(identity).or_else(|_| {
            self.find_cluster_that(identity, |cluster| Ok(cluster.admit(identity).map(drop)?))
        })
    }

    /// The name of each of its servers.
    #[doc(hidden)]
    pub fn server_names<'a>(&self, cluster: &'a Cluster) -> Vec<&'a str> {
        let servers =
            self.parties.servers(&cluster.members).into_iter().take(self.plan().servers());
        servers.map(|server| server.map_or("(not in this cluster file)", |it| &it.name)).collect()
    }

    fn find_cluster_that(
        &self,
        identity: &Identity,
        fits: impl Fn(&Cluster) -> Result<(), Error>,
    ) -> Result<Cluster, Error> {
        let own = identity.0.folder();
        let folders = self.path.as_deref().map(folder_of).into_iter().chain([own, folder_of(own)]);
        let names = [self.cluster_path.file_name().unwrap_or_default(), Cluster::FILE.as_ref()];
        let nearby = folders.flat_map(|folder| names.map(|name| folder.join(name)));
        let mut refusal = None;
        for path in
            [self.cluster_path.clone()].into_iter().chain(nearby).filter(|path| path.is_file())
        {
            match Cluster::load(path).and_then(|it| fits(&it).map(|()| it)) {
                Ok(cluster) => return Ok(cluster),
                Err(error) => _ = refusal.get_or_insert(error),
            }
        }
        Err(refusal.unwrap_or_else(|| {
            ClusterError::ClusterNotFound { path: self.cluster_path.clone() }.into()
        }))
    }

    /// The name under which servers log it.
    pub fn id(&self) -> String {
        self.digest().id().to_string()
    }

    /// The sources' names, in the order of their inputs.
    pub fn sources(&self) -> &[String] {
        &self.parties.sources
    }

    /// What each source has declared, in the same order.
    pub fn declarations(&self) -> Vec<Source> {
        let both = self.sources().iter().cloned().zip(self.declared.iter().cloned());
        both.map(|(name, declared)| Source { name, declared }).collect()
    }

    /// The master's name, or the first's.
    pub fn master(&self) -> &str {
        &self.parties.master
    }

    /// The names of all who get the result.
    pub fn masters(&self) -> Vec<&str> {
        self.parties.masters().map(String::as_str).collect()
    }

    /// What the masters get, where the inputs are A, B, C, … in order.
    pub fn expression(&self) -> Expression {
        match self.agreement.form() {
            Form::Chain(_) => Expression::chain(self.declared.len()),
            Form::Program(expression, _) => expression.clone(),
        }
    }

    /// In a repeated job: the input that is new in each run, counted from 0, and the most runs.
    pub fn repeat(&self) -> Option<(usize, u64)> {
        self.parties.repeat.map(|it| (it.input, it.runs))
    }

    /// The scheme and its parameters.
    pub fn plan(&self) -> &Plan {
        &self.spec.plan
    }

    /// What the job will move and store, and how accurate its result will be. The traffic of a
    /// repeated job is that of its first run, and the disk that of all.
    pub fn estimate(&self) -> Estimate {
        let mut estimate = Estimate::new(self.plan(), &self.agreement);
        let runs = self.parties.repeat.map_or(0, |repeat| repeat.stored_bytes(&self.spec));
        estimate.disk_bytes.iter_mut().for_each(|bytes| *bytes = bytes.saturating_add(runs));
        estimate
    }

    /// Whether its servers deal noise, which they can do ahead of time. Each run of a repeated job has its
    /// own dealt when it comes.
    pub fn can_be_prepared(&self) -> bool {
        self.spec.can_be_prepared() && self.parties.repeat.is_none()
    }

    /// It takes more servers than this to be believed: more than may lie, and more than one.
    pub(crate) fn doubted(&self) -> usize {
        self.spec.plan.byzantine().max(1)
    }

    pub(crate) fn description(&self) -> Vec<u8> {
        let mut numbers = Hasher::new("crossalign numbers 1");
        let Options { precision, fold, .. } = self.agreement.options();
        numbers.add(precision.map(|it| it.to_string()).unwrap_or_default()).add([u8::from(fold)]);
        for Declared { shape, dtype, bound, .. } in &self.declared {
            let sides: Vec<u8> =
                shape.iter().flat_map(|&side| (side as u64).to_le_bytes()).collect();
            numbers.add(sides).add(dtype.to_string()).add(bound.to_string());
        }
        if let Form::Program(expression, compiled) = self.agreement.form() {
            numbers
                .add(expression.to_string())
                .add((compiled.limits().degree as u64).to_le_bytes());
        }
        if self.has_exact_constants() {
            numbers.add("exact constants");
        }
        Description::encode(&self.parties, &self.spec, Some(numbers.finish()))
    }

    pub(crate) fn digest(&self) -> Digest {
        Digest::of(&self.description())
    }

    /// The oldest version of job files that can hold it.
    pub(crate) fn version(&self) -> u32 {
        if self.has_exact_constants() {
            return 3;
        }
        let has_several = |name: &String| inputs_of(self.sources(), name).len() > 1;
        if self.sources().iter().any(has_several) { 2 } else { self.parties.version(&self.spec) }
    }

    /// Whether it is a program that version 2 would compile otherwise.
    fn has_exact_constants(&self) -> bool {
        self.agreement.compiled().is_some() && !self.agreement.options().rounds_constants
    }

    pub(crate) fn shapes(&self) -> Vec<&[usize]> {
        self.declared.iter().map(|input| &input.shape[..]).collect()
    }

    pub(crate) fn label_flow(&self) -> LabelFlow {
        LabelFlow::new(&self.expression(), &self.shapes()).unwrap_or_default()
    }

    /// The input that a member means: the one `chosen`, or else its only one.
    pub(crate) fn input_of(
        &self,
        name: &str,
        chosen: Option<usize>,
    ) -> Result<usize, ClusterError> {
        let inputs = inputs_of(self.sources(), name);
        match (&inputs[..], chosen) {
            ([], _) => Err(wrong_role(name, "a source", self.sources())),
            (&[only], None) => Ok(only),
            (_, None) => Err(ClusterError::WhichInput { name: name.into(), inputs }),
            (_, Some(input)) if inputs.contains(&input) => Ok(input),
            (_, Some(input)) => Err(ClusterError::OtherInput { name: name.into(), input, inputs }),
        }
    }

    pub(crate) fn require_master(&self, name: &str) -> Result<(), ClusterError> {
        let masters = Vec::from_iter(self.parties.masters().cloned());
        let role = if masters.len() == 1 { "the master" } else { "a master" };
        self.parties.is_master(name).then_some(()).ok_or_else(|| wrong_role(name, role, &masters))
    }

    pub(crate) fn require_repeating(&self, name: &str, input: usize) -> Result<(), ClusterError> {
        let source = &self.sources()[input..=input];
        (source[0] == name)
            .then_some(())
            .ok_or_else(|| wrong_role(name, "the repeating source", source))
    }

    /// The protocol for a group of lanes.
    pub(crate) fn protocol(
        &self,
        cluster: &Cluster,
        job: Id,
        lanes: Range<usize>,
    ) -> Result<AnyProtocol, ProtocolError> {
        self.plan().protocol_apart_from(job, lanes, &self.parties.run_by_masters(&cluster.members))
    }

    pub(crate) fn role_of(&self, name: &str) -> Result<Party, ClusterError> {
        let source = inputs_of(self.sources(), name).first().copied().map(Party::Source);
        source.or(self.parties.is_master(name).then_some(Party::Master)).ok_or_else(|| {
            wrong_role(
                name,
                "a party",
                &Vec::from_iter(self.sources().iter().chain(self.parties.masters()).cloned()),
            )
        })
    }
}

pub(crate) fn inputs_of(sources: &[String], name: &str) -> Vec<usize> {
    (0..sources.len()).filter(|&input| sources[input] == name).collect()
}

/// The input that `--repeat` means by a member's name, or by a letter.
fn repeating(sources: &[String], name: &str) -> Result<usize, ClusterError> {
    let lettered = (0..sources.len()).find(|&input| Variable(input).to_string() == name);
    match (inputs_of(sources, name), lettered) {
        (inputs, _) if inputs.len() == 1 => Ok(inputs[0]),
        (_, Some(input)) => Ok(input),
        (inputs, None) => Err(ClusterError::WhoRepeats { name: name.into(), inputs }),
    }
}

fn wrong_role(name: &str, role: &'static str, holders: &[String]) -> ClusterError {
    let is_first = |&(place, holder): &(usize, &String)| !holders[..place].contains(holder);
    let holders = holders.iter().enumerate().filter(is_first).map(|(_, holder)| holder.clone());
    ClusterError::WrongRole { name: name.into(), role, holders: holders.collect() }
}
