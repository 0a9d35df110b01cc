//! A job's options, and the ways to run it.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use crossalign_field::Backend;
use crossalign_numeric::{Conversion, Geometry, Options, PolynomialConversion, fits_in_memory};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{PlanError, TooLarge};
use crate::lanes::{self, Numbers};
use crate::local::{Local, Simulation};
use crate::progress::Hooks;
use crate::wishes::Wishes;
use crate::work::Work;
use crate::{Array, Dealers, Error, Expression, Plan, Precision, Product, Progress, Scheme};

/// More threads than this only slow a job down.
const MAX_THREADS: usize = 1024;

/// Collects the options of a [`Job`]. The planner fills in whatever is left open.
#[derive(Clone, Default)]
#[must_use]
pub struct JobBuilder {
    pub(crate) wishes: Wishes,
    pub(crate) precision: Option<Precision>,
    pub(crate) hooks: Hooks,
    simulation: Simulation,
    threads: Option<usize>,
    pub(crate) place: Place,
}

/// Where the servers are.
#[derive(Clone, Default)]
pub(crate) enum Place {
    #[default]
    InProcess,
    #[cfg(feature = "grpc")]
    Cluster(crate::cluster::Client),
    #[cfg(feature = "mpi")]
    Mpi(crate::mpi::World),
}

macro_rules! wishes {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.wishes.$name = Some($name);
            self
        }
    )*};
}

impl JobBuilder {
    wishes! {
        /// The scheme. The default is GCSA-NA for a product of two, and N-CSA-NA for anything else.
        scheme: Scheme,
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
    }

    /// The precision of floats. The default follows the inputs' types.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision: Some(precision), ..self }
    }

    /// The threads to compute on. The default is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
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

    /// Checks all that can be checked without the data.
    pub fn build(self) -> Result<Job, Error> {
        Backend::selected()?;
        self.plan_for(&self.work(&[&[1, 1], &[1, 1]])?)?;
        let pool = match self.threads {
            Some(0) => return Err(PlanError::Zero { flag: "--threads" }.into()),
            Some(n) => Some(ThreadPoolBuilder::new().num_threads(n.min(MAX_THREADS)).build()?),
            None => None,
        };
        Ok(Job { options: self, pool: pool.map(Arc::new) })
    }

    /// The best few plans of each scheme that fits these options, for a product of arrays of these
    /// shapes. Those that give a server the least work come first.
    ///
    /// ```
    /// let plans = crossalign::Job::builder().servers(9).plans(&[&[4096, 4096], &[4096, 4096]])?;
    /// assert!(plans[0].cost().work_per_server <= 4096 * 4096 * 4096 / 4);
    /// # Ok::<(), crossalign::Error>(())
    /// ```
    pub fn plans(&self, shapes: &[&[usize]]) -> Result<Vec<Plan>, Error> {
        Ok(self.wishes.compare(&self.work(shapes)?)?)
    }

    /// The plan for a chain of so many large matrices, which is the one to [audit](Plan::audit):
    /// secrecy does not depend on shapes, and these leave the planner free to cut in any way.
    ///
    /// ```
    /// let audit = crossalign::Job::builder().colluding(2).typical_plan(2)?.audit()?;
    /// assert!(audit.servers && audit.master_with_servers);
    /// # Ok::<(), crossalign::Error>(())
    /// ```
    pub fn typical_plan(&self, inputs: usize) -> Result<Plan, Error> {
        let shapes = vec![&[4096, 4096][..]; inputs.min(crossalign_numeric::MAX_INPUTS + 1)];
        self.clone().build()?.plan(&shapes)
    }

    fn plan_for(&self, work: &Work) -> Result<Plan, Error> {
        match &self.place {
            Place::InProcess => Ok(self.wishes.plan(work)?),
            #[cfg(feature = "grpc")]
            Place::Cluster(client) => client.cluster().plan(&self.wishes, work),
            #[cfg(feature = "mpi")]
            Place::Mpi(world) => world.plan(&self.wishes, work),
        }
    }

    fn is_in_process(&self) -> bool {
        matches!(self.place, Place::InProcess)
    }

    fn work(&self, shapes: &[&[usize]]) -> Result<Work, Error> {
        Ok(Work::chain(&Geometry::chain(shapes, self.wishes.allow_folding())?, shapes.len()))
    }

    pub(crate) fn numeric(&self) -> Options {
        let mut options = Options::default();
        options.precision = self.precision;
        options.fold = self.wishes.allow_folding();
        options.spill = !self.is_in_process();
        options
    }
}

impl fmt::Debug for JobBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JobBuilder").field("wishes", &self.wishes).finish_non_exhaustive()
    }
}

/// A way to compute securely. Every run draws fresh masks and noise, so a job can be used again.
#[derive(Debug, Clone)]
pub struct Job {
    pub(crate) options: JobBuilder,
    pool: Option<Arc<ThreadPool>>,
}

impl Job {
    /// Starts from the defaults: one server may be curious, and there are three.
    pub fn builder() -> JobBuilder {
        JobBuilder::default()
    }

    /// The product of `a` and `b`, by the rules of `numpy.matmul`.
    pub fn multiply(&self, a: &Array, b: &Array) -> Result<Product, Error> {
        self.multiply_chain(&[a.clone(), b.clone()])
    }

    /// `inputs[0] @ inputs[1] @ …`, in one step, so that no partial product is revealed.
    pub fn multiply_chain(&self, inputs: &[Array]) -> Result<Product, Error> {
        self.install(|| {
            let start = Instant::now();
            // Before the inputs are scanned, which takes time.
            let shapes: Vec<&[usize]> = inputs.iter().map(Array::shape).collect();
            let plan = self.plan(&shapes)?;
            self.check_memory(&plan, 1)?;
            let conversion = Conversion::chain(inputs, self.options.numeric())?;
            let (lanes, operands) = (conversion.lanes(), conversion.operands());
            let numbers = Numbers { lanes, operands, assembler: &|| conversion.assembler() };
            self.run(plan, numbers, start)
        })
    }

    /// A polynomial such as `A@B + C`, in which A is `inputs[0]`, B is `inputs[1]`, and so on.
    ///
    /// ```
    /// # use crossalign::{Array, Job};
    /// let inputs = [Array::from_rows(&[[1, 2]])?, Array::from_rows(&[[3, 4]])?];
    /// let value = Job::builder().build()?.evaluate(&"A*B - 2*A".parse()?, &inputs)?;
    /// assert_eq!(value.array().to_vec::<i64>(), Some(vec![1, 4]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn evaluate(&self, expression: &Expression, inputs: &[Array]) -> Result<Product, Error> {
        self.install(|| {
            let start = Instant::now();
            if self.options.is_in_process() {
                require_memory(inputs.iter().map(|input| 8 * input.len() as u64).sum())?;
            }
            let conversion = PolynomialConversion::new(expression, inputs, self.options.numeric())?;
            let (lanes, operands) = (conversion.lanes(), conversion.operands());
            let numbers = Numbers { lanes, operands, assembler: &|| conversion.assembler() };
            let plan = self.options.plan_for(&Work::polynomial(expression, &conversion))?;
            self.run(plan, numbers, start)
        })
    }

    /// The plan that a product of arrays of these shapes would run by.
    pub fn plan(&self, shapes: &[&[usize]]) -> Result<Plan, Error> {
        self.options.plan_for(&self.options.work(shapes)?)
    }

    fn run(&self, plan: Plan, numbers: Numbers, start: Instant) -> Result<Product, Error> {
        let hooks = &self.options.hooks;
        let faults = self.options.simulation.faults(&plan)?;
        self.check_memory(&plan, numbers.lanes)?;
        match &self.options.place {
            Place::InProcess => lanes::compute(&plan, &numbers, Local::new(faults)?, hooks, start),
            #[cfg(feature = "grpc")]
            Place::Cluster(client) => hooks.checking_again(plan.has_unplanned_spares(), |hooks| {
                let venue =
                    crate::cluster::Remote::new(client, &plan, numbers.lanes, faults.clone())?;
                lanes::compute(&plan, &numbers, venue, hooks, start)
            }),
            #[cfg(feature = "mpi")]
            Place::Mpi(world) => {
                let venue = world.ranks(
                    &plan,
                    numbers.lanes,
                    self.pool.as_ref().map(|pool| pool.current_num_threads()),
                    faults,
                )?;
                lanes::compute(&plan, &numbers, venue, hooks, start)
            }
        }
    }

    fn check_memory(&self, plan: &Plan, lanes: usize) -> Result<(), Error> {
        let result = (8 * lanes * plan.work.batch * plan.work.output.area()) as u64;
        if self.options.is_in_process() {
            require_memory(result.saturating_add(plan.memory_in_process()))
        } else {
            Ok(())
        }
    }

    fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

fn require_memory(bytes: u64) -> Result<(), Error> {
    let fits = usize::try_from(bytes).is_ok_and(|bytes| fits_in_memory(bytes, 1));
    if fits { Ok(()) } else { Err(TooLarge { bytes }.into()) }
}
