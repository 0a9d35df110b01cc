//! A job's options, and the ways to run it.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use crossalign_field::Backend;
use crossalign_numeric::{
    Conversion, Geometry, MeasuredInputs, Options, PolynomialConversion, Term,
};
use crossalign_plan::{Encoding, JobSpec, PlanError, PlanOptions, Site, Workload};
use crossalign_protocol::drivers::WaitFor;
use crossalign_run::{Hooks, Numbers, Simulation};
use crossalign_transport::Transport;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::place::Place;
use crate::{
    Array, Dealers, Declared, Error, Estimate, Expression, LaneWidth, Plan, Precision, Product,
    Progress, Scheme,
};

/// More threads than this only slow a job down.
const MAX_THREADS: usize = 1024;

/// Collects the options of a [`Job`]. The planner fills in whatever is left open.
#[derive(Clone, Default)]
#[must_use]
pub struct JobBuilder {
    options: PlanOptions,
    precision: Option<Precision>,
    range_bits: Option<usize>,
    hooks: Hooks,
    simulation: Simulation,
    threads: Option<usize>,
    place: Place,
}

macro_rules! options {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.options.$name = Some($name);
            self
        }
    )*};
}

impl JobBuilder {
    /// The scheme. The default is GCSA-NA for a product of two, and N-CSA-NA for anything else.
    pub fn scheme(self, scheme: Scheme) -> Self {
        self.scheme_named(scheme.name())
    }

    /// The scheme of this name, which may be one that was [registered](crate::extend::register).
    pub fn scheme_named(mut self, name: &str) -> Self {
        self.options.scheme = Some(name.into());
        self
    }

    options! {
            /// The number of servers (S). The default is the fewest that will do.
            servers: usize,
            /// How many servers may pool what they see (X). The default is 1; 0 hides nothing.
            colluding: usize,
            /// How many servers may be dead or slow. The default is 0, or 1 on a cluster with room.
            stragglers: usize,
            /// How many wrong answers to correct. Each takes two more servers. The default is 0.
            byzantine: usize,
            /// The levels of Strassen's algorithm, in that scheme.
            levels: usize,
            /// Cuts A into m×p blocks and B into p×n, given as `[m, p, n]`.
            partition: [usize; 3],
            /// The groups in one round of a batch (ℓ).
            groups: usize,
            /// The products in one group (K_c), which a server computes for the price of one.
            group_size: usize,
            /// Who deals the noise. The default is X + 1 servers, or the sources if servers may lie.
            dealers: Dealers,
    /// The width of the lanes. The default is narrow.
    lanes: LaneWidth,
        }

    /// Sends every share and all noise in full, as the paper does. By default a block that is pure
    /// chance to its recipient travels as a seed.
    pub fn no_seeds(mut self) -> Self {
        self.options.no_seeds = true;
        self
    }

    /// The precision of floats. The default follows the inputs' types.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// Takes the lanes for results of so many bits. Servers see the number of lanes, which otherwise
    /// follows from the size of the data. A job whose data needs more is refused.
    pub fn range_bits(self, bits: usize) -> Self {
        Self { range_bits: Some(bits), ..self }
    }

    /// The threads to compute on. The default is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Waits for every server that is up, however slow, where by default a spare one gets a moment.
    /// Every answer is then checked against the others, and every faulty server is named.
    pub fn wait_for_all(mut self) -> Self {
        self.hooks.waits_for = WaitFor::All;
        self
    }

    /// Treats these servers, counted from 1, as dead.
    pub fn simulate_down(mut self, servers: impl IntoIterator<Item = usize>) -> Self {
        self.simulation.down = servers.into_iter().collect();
        self
    }

    /// Makes these servers, counted from 1, get one entry of their answers wrong.
    pub fn simulate_corrupt(mut self, servers: impl IntoIterator<Item = usize>) -> Self {
        self.simulation.corrupt = servers.into_iter().collect();
        self
    }

    /// Calls `report` often while the job runs.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.hooks.progress = Some(Arc::new(report));
        self
    }

    /// Asks `stop` often while the job runs, and ends the job once it says yes.
    pub fn stop_when(mut self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.hooks.stop = Some(Arc::new(stop));
        self
    }

    /// Keeps the servers in this process, and reaches them through a transport of your own. `wrap`
    /// is given the direct way to them, and all parties then send through what it returns.
    pub fn transport<T: Transport + 'static>(
        self,
        wrap: impl Fn(Arc<dyn Transport>) -> T + Send + Sync + 'static,
    ) -> Self {
        let place = Place::InProcess(Some(Arc::new(move |servers| Arc::new(wrap(servers)))));
        Self { place, ..self }
    }

    /// Runs on the client's cluster, with its member as every source and the master.
    #[cfg(feature = "grpc")]
    pub fn cluster(mut self, client: &crossalign_cluster::Client) -> Self {
        self.hooks.patience = client.connection().hooks.patience;
        self.hooks.waits_for = self.hooks.waits_for.max(client.connection().hooks.waits_for);
        Self { place: Place::Cluster(client.connection().clone()), ..self }
    }

    /// On rank 0: runs on the other ranks, by default on all of them.
    #[cfg(feature = "mpi")]
    pub fn mpi(self, world: &crate::mpi::World) -> Self {
        Self { place: Place::Mpi(world.clone()), ..self }
    }

    /// Makes a new job on `cluster`, in which `master` gets the product of the sources' inputs, in order.
    ///
    /// # Errors
    /// If a party is not a member, the declarations do not fit together, or the options do not fit
    /// the cluster.
    #[cfg(feature = "grpc")]
    #[doc(alias = "new_job", alias = "job_new")]
    pub fn agree(
        &self,
        cluster: &crossalign_cluster::Cluster,
        sources: &[crossalign_cluster::Source],
        master: &str,
    ) -> Result<crossalign_cluster::JobFile, Error> {
        self.agree_with(cluster, sources, &[master], &Default::default())
    }

    /// As [`agree`](Self::agree), for any expression, several masters or a repeated job. The sources
    /// bring A, B, C, … in order, and a member may bring several.
    ///
    /// # Errors
    /// As [`agree`](Self::agree), or if the declarations do not fit the expression.
    #[cfg(feature = "grpc")]
    pub fn agree_with(
        &self,
        cluster: &crossalign_cluster::Cluster,
        sources: &[crossalign_cluster::Source],
        masters: &[&str],
        options: &crossalign_cluster::AgreeOptions,
    ) -> Result<crossalign_cluster::JobFile, Error> {
        crossalign_cluster::JobFile::agree(
            cluster,
            sources,
            masters,
            options,
            (&self.options, self.numeric()),
        )
    }

    /// Checks all that can be checked without the data.
    ///
    /// # Errors
    /// If the options are impossible, or the threads cannot be started.
    pub fn build(self) -> Result<Job, Error> {
        let product = self.workload(&[&[1, 1], &[1, 1]])?;
        self.checked(&product)
    }

    /// As [`build`](Self::build), where the servers need only be enough for this expression. One
    /// without a product takes X + 1.
    ///
    /// # Errors
    /// As [`build`](Self::build).
    pub fn build_for(self, expression: &Expression) -> Result<Job, Error> {
        if expression.is_linear() { self.checked(&Workload::of_degree(1)) } else { self.build() }
    }

    fn checked(self, least: &Workload) -> Result<Job, Error> {
        Backend::selected()?;
        self.place.plan(&self.options, least)?;
        let pool = match self.threads {
            Some(0) => return Err(PlanError::Zero { flag: "--threads" }.into()),
            Some(n) => Some(ThreadPoolBuilder::new().num_threads(n.min(MAX_THREADS)).build()?),
            None => None,
        };
        Ok(Job { builder: self, pool: pool.map(Arc::new) })
    }

    /// The best few plans of each scheme that fits these options, for a product of arrays of these
    /// shapes. Those that give a server the least work come first.
    ///
    /// ```
    /// let plans = crossalign::Job::builder().servers(9).plans(&[&[4096, 4096], &[4096, 4096]])?;
    /// assert!(plans[0].cost().work_per_server <= 4096 * 4096 * 4096 / 4);
    /// # Ok::<(), crossalign::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the shapes do not chain, or no scheme fits the options.
    pub fn plans(&self, shapes: &[&[usize]]) -> Result<Vec<Plan>, Error> {
        Ok(self.options.compare(&self.workload(shapes)?)?)
    }

    /// As [`plans`](Self::plans), for inputs of these types and bounds, each with what the whole job
    /// would cost between separate parties.
    ///
    /// ```
    /// use crossalign::{DType, Declared, Job};
    ///
    /// let genotypes = Declared::new(&[2000, 20_000], DType::I8, 2.into());
    /// let weights = Declared::new(&[20_000, 10], DType::F64, 1.into());
    /// let (_, estimate) = &Job::builder().servers(3).estimates(&[genotypes, weights])?[0];
    /// assert!(estimate.upload_bytes[0] < 21 * 2000 * 20_000 && estimate.error_bound < 1e-9);
    /// # Ok::<(), crossalign::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the declarations do not fit together, or no scheme fits the options.
    pub fn estimates(&self, inputs: &[Declared]) -> Result<Vec<(Plan, Estimate)>, Error> {
        self.estimates_of(None, inputs)
    }

    /// As [`estimates`](Self::estimates), for an expression in those inputs.
    ///
    /// # Errors
    /// If the declarations do not fit the expression, or no scheme fits the options.
    pub fn estimates_for(
        &self,
        expression: &Expression,
        inputs: &[Declared],
    ) -> Result<Vec<(Plan, Estimate)>, Error> {
        self.estimates_of(Some(expression), inputs)
    }

    fn estimates_of(
        &self,
        expression: Option<&Expression>,
        inputs: &[Declared],
    ) -> Result<Vec<(Plan, Estimate)>, Error> {
        let (plans, agreement) =
            self.options.compare_declared(expression, inputs, self.numeric())?;
        Ok(plans.into_iter().map(|plan| (plan.clone(), Estimate::new(&plan, &agreement))).collect())
    }

    /// The plan for a chain of so many large matrices, which is the one to [audit](Plan::audit):
    /// secrecy does not depend on shapes, and these leave the planner free to cut in any way.
    ///
    /// ```
    /// let audit = crossalign::Job::builder().colluding(2).typical_plan(2)?.audit()?;
    /// assert!(audit.servers && audit.master_with_servers);
    /// # Ok::<(), crossalign::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the options are impossible for so many inputs.
    pub fn typical_plan(&self, inputs: usize) -> Result<Plan, Error> {
        let shapes = vec![&[4096, 4096][..]; inputs.min(crossalign_numeric::MAX_INPUTS + 1)];
        self.clone().build()?.plan(&shapes)
    }

    fn workload(&self, shapes: &[&[usize]]) -> Result<Workload, Error> {
        Ok(Workload::chain(&Geometry::chain(shapes, self.options.allow_folding())?, shapes.len()))
    }

    fn numeric(&self) -> Options {
        let mut options = Options::default();
        (options.precision, options.range_bits) = (self.precision, self.range_bits);
        options.width = self.options.encoding().width;
        options.fold = self.options.allow_folding();
        options.spill = !self.place.is_in_process();
        options
    }
}

impl fmt::Debug for JobBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JobBuilder").field("options", &self.options).finish_non_exhaustive()
    }
}

/// A way to compute securely. Every run draws fresh masks and noise, so a job can be used again.
#[derive(Debug, Clone)]
pub struct Job {
    builder: JobBuilder,
    pool: Option<Arc<ThreadPool>>,
}

impl Job {
    /// Starts from the defaults: one server may be curious, and there are three.
    pub fn builder() -> JobBuilder {
        JobBuilder::default()
    }

    /// The product of `a` and `b`, by the rules of `numpy.matmul`.
    ///
    /// # Errors
    /// If the inputs do not fit each other or the options, too few servers answer, their answers
    /// are wrong, or the job is stopped. [`Error::kind`] says which.
    pub fn multiply(&self, a: &Array, b: &Array) -> Result<Product, Error> {
        self.multiply_chain(&[a.clone(), b.clone()])
    }

    /// `inputs[0] @ inputs[1] @ …`. No partial product is revealed.
    ///
    /// # Errors
    /// As [`Job::multiply`].
    pub fn multiply_chain(&self, inputs: &[Array]) -> Result<Product, Error> {
        self.attempt(|job| {
            let start = Instant::now();
            // Before the inputs are scanned, which takes time.
            let shapes: Vec<&[usize]> = inputs.iter().map(Array::shape).collect();
            let workload = job.builder.workload(&shapes)?;
            if job.prefers_steps(inputs.len(), inputs) {
                return job.program(
                    &Expression::chain(inputs.len()),
                    inputs,
                    &job.builder.options,
                    start,
                );
            }
            let plan = job.plan_for(&workload)?;
            job.builder.place.require_room(&JobSpec { plan: plan.clone(), lanes: 1 })?;
            let conversion = Conversion::chain(inputs, job.builder.numeric())?;
            let (lanes, operands) = (conversion.lanes(), conversion.operands());
            let numbers = Numbers { operands, assembler: &|| conversion.assembler() };
            job.run(&JobSpec { plan, lanes }, &numbers, start)
        })
    }

    /// An [`Expression`] such as `(A@B + C) @ D.T`, in which A is `inputs[0]`, B is `inputs[1]`, and so
    /// on. It runs in as many steps as the servers need, and no value between them is revealed.
    ///
    /// ```
    /// # use crossalign::{Array, Job};
    /// let inputs = [Array::from_rows(&[[1, 2]])?, Array::from_rows(&[[3, 4]])?];
    /// let value = Job::builder().build()?.evaluate(&"A*B - 2*A".parse()?, &inputs)?;
    /// assert_eq!(value.array().to_vec::<i64>(), Some(vec![1, 4]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`Job::multiply`].
    pub fn evaluate(&self, expression: &Expression, inputs: &[Array]) -> Result<Product, Error> {
        self.attempt(|job| {
            let start = Instant::now();
            job.builder
                .place
                .require_memory(inputs.iter().map(|input| 8 * input.len() as u64).sum())?;
            let options = &job.builder.options;
            let degree =
                |terms: &[Term]| terms.iter().map(|term| term.factors.len()).fold(1, usize::max);
            let Some(terms) =
                expression.terms().filter(|terms| !job.prefers_steps(degree(terms), inputs))
            else {
                return job.program(expression, inputs, options, start);
            };
            if job.may_choose_form() && shares_twice(terms, inputs) {
                let servers = Some(job.plan_for(&Workload::of_degree(degree(terms)))?.servers());
                return job.program(
                    expression,
                    inputs,
                    &PlanOptions { servers, ..options.clone() },
                    start,
                );
            }
            let conversion = PolynomialConversion::new(expression, inputs, job.builder.numeric())?;
            let (lanes, operands) = (conversion.lanes(), conversion.operands());
            let numbers = Numbers { operands, assembler: &|| conversion.assembler() };
            let plan = job.plan_for(&Workload::polynomial(terms, &conversion))?;
            job.run(&JobSpec { plan, lanes }, &numbers, start)
        })
    }

    /// The plan that a product of arrays of these shapes would run by.
    ///
    /// # Errors
    /// If the shapes do not chain, or do not fit the options.
    pub fn plan(&self, shapes: &[&[usize]]) -> Result<Plan, Error> {
        self.plan_for(&self.builder.workload(shapes)?)
    }

    fn plan_for(&self, workload: &Workload) -> Result<Plan, Error> {
        self.builder.place.plan(&self.builder.options, workload)
    }

    fn may_choose_form(&self) -> bool {
        self.builder.options.leave_form_open() && self.builder.range_bits.is_none()
    }

    fn prefers_steps(&self, degree: usize, inputs: &[Array]) -> bool {
        let dtypes = Vec::from_iter(inputs.iter().map(Array::dtype));
        let loses_digits =
            self.may_choose_form() && self.builder.numeric().loses_digits(degree, &dtypes);
        self.builder.options.prefer_steps(&self.builder.place, degree, loses_digits)
    }

    fn program(
        &self,
        expression: &Expression,
        inputs: &[Array],
        options: &PlanOptions,
        start: Instant,
    ) -> Result<Product, Error> {
        let measured = MeasuredInputs::new(expression, inputs, self.builder.numeric())?;
        let (plan, compiled) =
            options.plan_program(&self.builder.place, measured.compiler(), inputs.len())?;
        let numbers = Numbers {
            operands: &measured.operands(&compiled)?,
            assembler: &|| compiled.assembler(),
        };
        self.run(&JobSpec { plan, lanes: compiled.circuit().most_lanes() }, &numbers, start)
    }

    fn run(&self, spec: &JobSpec, numbers: &Numbers, start: Instant) -> Result<Product, Error> {
        let JobBuilder { place, simulation, hooks, .. } = &self.builder;
        place.run(spec, numbers, simulation.faults(&spec.plan)?, hooks, start)
    }

    /// Does `work` on this job's threads, and once more in the first release's way if its servers need that.
    fn attempt(
        &self,
        work: impl Fn(&Self) -> Result<Product, Error> + Sync,
    ) -> Result<Product, Error> {
        let PlanOptions { lanes, .. } = self.builder.options;
        let may_fall_back = lanes != Some(LaneWidth::Narrow)
            && self.builder.options.encoding() != Encoding::VERSION_1;
        let both = || match work(self) {
            Err(error) if may_fall_back && self.builder.place.met_old_servers(&error) => {
                let older = Self {
                    builder: self.builder.clone().lanes(LaneWidth::Wide).no_seeds(),
                    pool: None,
                };
                match work(&older) {
                    // The first release cannot do it at all, so the way out is the upgrade.
                    Err(refusal) if refusal.kind() == crate::ErrorKind::Options => Err(error),
                    outcome => Ok(outcome?.with_warning(crate::Warning::OldServers)),
                }
            }
            outcome => outcome,
        };
        match &self.pool {
            Some(pool) => pool.install(both),
            None => {
                crossalign_error::start_threads()?;
                both()
            }
        }
    }
}

/// Whether a plain job would share an input more than once, and gain nothing by it. It scales floats
/// anew for each use, and can code a stack as a batch.
fn shares_twice(terms: &[Term], inputs: &[Array]) -> bool {
    terms.iter().map(|term| term.factors.len()).sum::<usize>() > inputs.len()
        && inputs.iter().all(|input| !input.dtype().is_float() && input.shape().len() <= 2)
}
