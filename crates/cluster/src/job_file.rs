//! A job between separate parties: all that they agree on in public.

use std::path::PathBuf;

use crossalign_error::Error;
use crossalign_grpc::{Digest, Hasher};
use crossalign_numeric::{Agreement, Bound, DType, Declared, Options};
use crossalign_plan::{Estimate, JobSpec, Plan, PlanOptions, Workload};
use crossalign_run::Warning;
use crossalign_scheme::Dealers;
use crossalign_store::files::folder_of;
use crossalign_transport::Party;

use crate::description::{Description, Parties};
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

/// A job between separate parties. It holds no secrets, and each party needs the same one.
#[derive(Debug, Clone)]
pub struct JobFile {
    pub(crate) parties: Parties,
    pub(crate) declared: Vec<Declared>,
    pub(crate) options: Options,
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
        master: &str,
        options: (&PlanOptions, Options),
    ) -> Result<Self, Error> {
        let names = sources.iter().map(|source| source.name.clone()).collect();
        let (parties, plan) = (Parties::new(cluster, names, master)?, |workload: &Workload| {
            cluster.plan(options.0, workload)
        });
        Self::new(parties, sources, options.1, plan, cluster.path.clone())
    }

    pub(crate) fn new(
        parties: Parties,
        sources: &[Source],
        mut options: Options,
        plan: impl FnOnce(&Workload) -> Result<Plan, Error>,
        cluster_path: PathBuf,
    ) -> Result<Self, Error> {
        let names = &parties.sources;
        if let Some(again) = (0..names.len()).find(|&index| names[..index].contains(&names[index]))
        {
            return Err(ClusterError::TwoInputs { name: names[again].clone() }.into());
        }
        let declared: Vec<Declared> =
            sources.iter().map(|source| source.declared.clone()).collect();
        // Declarations are public, so the number of lanes has nothing to hide.
        (options.spill, options.range_bits) = (true, None);
        let agreement = Agreement::chain(&declared, options)?;
        let plan = plan(&Workload::chain(agreement.geometry(), declared.len()))?;
        let spec = JobSpec { plan, lanes: agreement.lanes() };
        Ok(Self { parties, declared, options, agreement, spec, cluster_path, path: None })
    }

    /// Looks for the job's cluster file where it was when the job was made, beside the job file,
    /// in the identity's folder and beside that folder.
    ///
    /// # Errors
    /// If none of those places has the cluster that the job was made for.
    pub fn find_cluster(&self, identity: &Identity) -> Result<Cluster, Error> {
        let own = identity.0.folder();
        let folders = self.path.as_deref().map(folder_of).into_iter().chain([own, folder_of(own)]);
        let names = [self.cluster_path.file_name().unwrap_or_default(), Cluster::FILE.as_ref()];
        let nearby = folders.flat_map(|folder| names.map(|name| folder.join(name)));
        let mut refusal = None;
        for path in
            [self.cluster_path.clone()].into_iter().chain(nearby).filter(|path| path.is_file())
        {
            match Cluster::load(path).and_then(|it| Ok(self.parties.check(&it).map(|()| it)?)) {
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

    /// The master's name.
    pub fn master(&self) -> &str {
        &self.parties.master
    }

    /// The scheme and its parameters.
    pub fn plan(&self) -> &Plan {
        &self.spec.plan
    }

    /// What the job will move and store, and how accurate its result will be.
    pub fn estimate(&self) -> Estimate {
        Estimate::new(self.plan(), &self.agreement)
    }

    /// Whether its servers deal noise, which they can do ahead of time.
    pub fn can_be_prepared(&self) -> bool {
        self.spec.can_be_prepared()
    }

    /// Who could learn what, in a few sentences.
    pub fn secrecy(&self) -> String {
        let master = self.master();
        let caveat = match self.sources().iter().any(|source| source == master) {
            true => " and is a source too, so the result may give the other inputs away",
            false => "",
        };
        format!("{}. The master is {master}{caveat}", self.spec.plan.secrecy())
    }

    /// What its parties should be told besides, given the cluster that it was made for.
    pub fn warnings(&self, cluster: &Cluster) -> Vec<Warning> {
        let is_server =
            cluster.servers().iter().take(self.spec.plan.servers()).any(|&it| it == self.master());
        let may_deal =
            is_server && self.spec.plan.dealers() == Dealers::OneServer && self.can_be_prepared();
        may_deal.then_some(Warning::MasterMayDeal).into_iter().collect()
    }

    /// It takes more servers than this to be believed: more than may lie, and more than one.
    pub(crate) fn doubted(&self) -> usize {
        self.spec.plan.byzantine().max(1)
    }

    pub(crate) fn description(&self) -> Vec<u8> {
        let mut numbers = Hasher::new("crossalign numbers 1");
        numbers.add(self.options.precision.map(|it| it.to_string()).unwrap_or_default());
        numbers.add([u8::from(self.options.fold)]);
        for Declared { shape, dtype, bound, .. } in &self.declared {
            let sides: Vec<u8> =
                shape.iter().flat_map(|&side| (side as u64).to_le_bytes()).collect();
            numbers.add(sides).add(dtype.to_string()).add(bound.to_string());
        }
        Description::encode(&self.parties, &self.spec, Some(numbers.finish()))
    }

    pub(crate) fn digest(&self) -> Digest {
        Digest::of(&self.description())
    }

    pub(crate) fn input_of(&self, name: &str) -> Result<usize, ClusterError> {
        let input = self.sources().iter().position(|source| source == name);
        input.ok_or_else(|| wrong_role(name, "a source", self.sources()))
    }

    pub(crate) fn require_master(&self, name: &str) -> Result<(), ClusterError> {
        let master = std::slice::from_ref(&self.parties.master);
        (name == self.master()).then_some(()).ok_or_else(|| wrong_role(name, "the master", master))
    }

    pub(crate) fn role_of(&self, name: &str) -> Result<Party, ClusterError> {
        let role = self
            .input_of(name)
            .map(Party::Source)
            .or_else(|_| self.require_master(name).map(|()| Party::Master));
        role.map_err(|_| {
            wrong_role(name, "a party", &[self.sources(), &[self.master().into()]].concat())
        })
    }
}

fn wrong_role(name: &str, role: &'static str, holders: &[String]) -> ClusterError {
    ClusterError::WrongRole { name: name.into(), role, holders: holders.into() }
}
