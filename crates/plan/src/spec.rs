//! The one specification of a job, and its layout in job files and on the wire.

use std::ops::Range;
use std::sync::Arc;

use crossalign_codec::{Circuit, Leaf, Map, Step, Term};
use crossalign_field::{LaneWidth, Shape};
use crossalign_numeric::StepLimits;
use crossalign_protocol::{Absence, Dealing, ProtocolError};
use crossalign_scheme::SchemeParameters;
use crossalign_transport::{MAX_SERVERS, SeedBytes};
use serde::{Deserialize, Serialize};

use crate::cost::Traffic;
use crate::options::checked;
use crate::program::step_limits;
use crate::registry::find;
use crate::{Encoding, Plan, PlanError, Workload};

/// The schemes that servers of the first release know.
const SCHEMES_OF_VERSION_1: [&str; 5] = ["gcsa-na", "n-csa-na", "strassen-na", "ep-na", "ps"];

/// An operation has two operands and a result.
const ARRAYS_AT_ONCE: f64 = 3.0;

/// All that is public about what a job computes. One that is read has passed the planner's checks.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "SpecLayout", into = "SpecLayout")]
pub struct JobSpec {
    /// The scheme, its parameters and the shapes.
    pub plan: Plan,
    /// The number of fields that it runs in.
    pub lanes: usize,
}

impl JobSpec {
    /// The lanes that travel together. Version 1 gave each wide lane messages and files of its own.
    pub fn lane_groups(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let size = self.lanes_together();
        (0..self.lanes).step_by(size).map(move |first| first..first + size)
    }

    /// Those of a group of lanes that an operand is shared in.
    pub fn lanes_of(&self, operand: usize, group: &Range<usize>) -> Range<usize> {
        self.first_lanes(group, |circuit| circuit.lanes(Leaf::Input(operand)))
    }

    /// Those that the result comes in.
    pub fn result_lanes(&self, group: &Range<usize>) -> Range<usize> {
        self.first_lanes(group, |circuit| circuit.steps()[circuit.last()].lanes)
    }

    fn first_lanes(&self, group: &Range<usize>, count: impl Fn(&Circuit) -> usize) -> Range<usize> {
        group.start..self.plan.workload.circuit.as_deref().map_or(group.end, count).min(group.end)
    }

    fn lanes_together(&self) -> usize {
        if self.plan.lane_width() == LaneWidth::Wide { 1 } else { self.lanes }
    }

    /// The oldest version of job files and descriptions that can hold it.
    pub fn version(&self) -> u32 {
        let is_old = SCHEMES_OF_VERSION_1.contains(&self.plan.scheme_name())
            && self.plan.workload.circuit.is_none();
        if is_old && self.plan.encoding == Encoding::VERSION_1 { 1 } else { 2 }
    }

    /// The bytes that one position takes in all lanes.
    pub(crate) fn element_bytes(&self) -> f64 {
        (self.plan.lane_width().bytes() * self.lanes) as f64
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let seeds = self.lane_groups().count() * SeedBytes::LEN;
        self.plan.load().traffic(self.element_bytes(), seeds as f64)
    }

    /// The most bytes of shares and noise that a server keeps.
    pub fn stored_bytes(&self) -> u64 {
        self.traffic().stored.into_iter().fold(0.0, f64::max) as u64
    }

    /// The most bytes that a server keeps of one operand.
    pub fn stored_bytes_of(&self, operand: usize) -> u64 {
        (self.element_bytes() * self.plan.load().shares_of(operand)) as u64
    }

    /// The bytes that a server holds at a time, if it keeps everything in memory.
    pub fn server_memory(&self) -> u64 {
        let load = self.plan.load();
        let elements = load.shares() + load.answer + load.between_steps();
        let held = (self.plan.lane_width().bytes() * self.lanes_together()) as f64 * elements;
        (held as u64).saturating_add(self.working_memory())
    }

    /// About the bytes that a server needs for a program's arrays, wherever it keeps its shares.
    pub fn working_memory(&self) -> u64 {
        let of_circuit = |circuit: &Circuit| {
            let step = |(index, step): (usize, &Step)| {
                circuit.output(index).area() as f64 * step.lanes as f64
            };
            let widest = circuit.steps().iter().enumerate().map(step).fold(0.0, f64::max);
            ARRAYS_AT_ONCE * (circuit.largest() + widest) * self.plan.lane_width().bytes() as f64
        };
        self.plan.workload.circuit.as_deref().map_or(0.0, of_circuit) as u64
    }

    /// The most elements that a master learns of the inputs in one run, if a source cheats; `None` if
    /// nothing limits that. It can fill every lane and the padding of every block, and share other data
    /// with each set of servers that is enough to answer.
    pub fn most_elements_told(&self) -> Option<u128> {
        let (plan, workload) = (&self.plan, &self.plan.workload);
        let Some(circuit) = &workload.circuit else {
            let SchemeParameters { partition: [m, _, n], groups, group_size, .. } = plan.parameters;
            let blocks =
                [m, n, groups, group_size, plan.servers() - plan.threshold() + 1, self.lanes];
            return Some(
                blocks.iter().fold(plan.load().answer as u128, |all, &it| all * it as u128),
            );
        };
        // Each new deal and each choice of servers gives a later step other values to multiply an input by.
        (1..=circuit.last()).all(|step| !circuit.reads_inputs(step)).then_some(())?;
        let sets = plan.servers().saturating_sub(circuit.degree(0) * plan.colluding());
        let Shape { rows, cols } = circuit.output(0);
        Some(
            [rows, cols, sets, circuit.steps()[0].lanes]
                .iter()
                .map(|&it| it.max(1) as u128)
                .product(),
        )
    }

    /// The fewest servers that must hold the shares.
    pub fn servers_needed(&self) -> usize {
        self.plan.threshold() + self.plan.byzantine()
    }

    /// Whether it has servers to spare, and does not always wait for them as `--byzantine` does.
    pub fn has_unplanned_spares(&self) -> bool {
        self.plan.byzantine() == 0 && self.plan.stragglers() > 0
    }

    /// Whether its servers deal noise, which they can do ahead of time.
    pub fn can_be_prepared(&self) -> bool {
        !self.plan.has_second_round() && matches!(self.plan.dealing(), Dealing::Servers(_))
    }

    /// Checks that `needed` servers are left.
    ///
    /// # Errors
    /// If too many are absent.
    pub fn require_servers(&self, needed: usize, absent: &[Absence]) -> Result<(), ProtocolError> {
        let needs_all = !self.plan.scheme.tolerates_stragglers;
        ProtocolError::require_servers(needed, self.plan.servers(), needs_all, absent.to_vec())
    }
}

/// A plan without its shapes, as it is stored.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SchemeTable {
    name: String,
    #[serde(flatten)]
    parameters: SchemeParameters,
    #[serde(flatten)]
    encoding: Encoding,
}

impl SchemeTable {
    /// That of a plan.
    pub fn of(plan: &Plan) -> Self {
        Self { name: plan.scheme.name.into(), parameters: plan.parameters, encoding: plan.encoding }
    }

    /// The width of its lanes.
    pub fn lane_width(&self) -> LaneWidth {
        self.encoding.width
    }

    /// What it allows steps of this `degree`, in a program of so many `inputs`.
    pub fn step_limits(&self, degree: usize, inputs: usize) -> StepLimits {
        step_limits((&self.parameters, self.encoding.width), degree, inputs)
    }

    /// The plan for a workload.
    ///
    /// # Errors
    /// If the planner would never have made it.
    pub fn plan(&self, workload: &Workload) -> Result<Plan, PlanError> {
        let plan = checked(find(&self.name)?, self.parameters, self.encoding, 0, workload)?;
        let needed = plan.fewest_servers().saturating_add(plan.byzantine().saturating_mul(2));
        let (given, reason) = (plan.servers(), self.name.clone());
        match needed.max(given) {
            servers if servers > MAX_SERVERS => Err(PlanError::TooManyServers { servers }),
            _ if given < needed => {
                Err(PlanError::TooFewServers { needed, given, reason, alternative: None })
            }
            _ => Ok(plan),
        }
    }
}

/// A job is named by the digest of these fields, in this order.
#[derive(Serialize, Deserialize)]
struct SpecLayout {
    scheme: SchemeTable,
    lanes: usize,
    batch: usize,
    operands: Vec<[usize; 2]>,
    output: [usize; 2],
    /// Each term's coefficient, whether it is entrywise, and how many operands it takes.
    terms: Vec<(i64, bool, usize)>,
    owners: Vec<usize>,
    /// A program, from which all from `batch` on follows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    circuit: Option<Circuit>,
}

impl From<JobSpec> for SpecLayout {
    fn from(JobSpec { plan, lanes }: JobSpec) -> Self {
        let scheme = SchemeTable::of(&plan);
        let Workload { batch, operands, output, map, owners, circuit } = plan.workload;
        let sides = |shape: &Shape| [shape.rows, shape.cols];
        let term = |term: &Term| (term.coefficient, term.entrywise, term.factors.len());
        let (operands, terms) =
            (operands.iter().map(sides).collect(), map.terms.iter().map(term).collect());
        Self {
            scheme,
            lanes,
            batch,
            operands,
            output: sides(&output),
            terms,
            owners,
            circuit: circuit.map(Arc::unwrap_or_clone),
        }
    }
}

impl TryFrom<SpecLayout> for JobSpec {
    type Error = PlanError;

    fn try_from(layout: SpecLayout) -> Result<Self, PlanError> {
        let SpecLayout { scheme, lanes, batch, operands, output, terms, owners, circuit } = layout;
        if let Some(circuit) = circuit {
            return Self::of_circuit(&scheme, lanes, circuit);
        }
        let (count, degrees) = (operands.len(), || terms.iter().map(|&(_, _, degree)| degree));
        let takes_one = degrees().min() != degrees().max();
        let fits = (1..=MAX_SERVERS).contains(&count)
            && (1..=scheme.encoding.width.primes().len()).contains(&lanes)
            && degrees().min() > Some(0)
            && degrees().fold(usize::from(takes_one), usize::saturating_add) == count
            && owners.len() == count
            && owners.iter().all(|&owner| owner < count);
        if !fits {
            return Err(PlanError::Inconsistent);
        }
        let (shape, mut unused) = (|&[rows, cols]: &[usize; 2]| Shape::new(rows, cols), 0..count);
        let term = |&(coefficient, entrywise, degree): &(i64, bool, usize)| Term {
            coefficient,
            entrywise,
            factors: unused.by_ref().take(degree).collect(),
        };
        let (operands, map) =
            (operands.iter().map(shape).collect(), Map::of(terms.iter().map(term).collect()));
        let workload =
            Workload { batch, operands, output: shape(&output), map, owners, circuit: None };
        Ok(Self { plan: scheme.plan(&workload)?, lanes })
    }
}

impl JobSpec {
    fn of_circuit(scheme: &SchemeTable, lanes: usize, circuit: Circuit) -> Result<Self, PlanError> {
        let width = scheme.encoding.width;
        let holds_pad = |step: &Step| {
            step.opening.is_none_or(|it| (it.pad as usize) < step.lanes * width.bits() as usize)
        };
        let fits = (1..=MAX_SERVERS).contains(&circuit.inputs().len())
            && circuit.highest_degree() <= MAX_SERVERS
            && lanes == circuit.most_lanes()
            && lanes <= width.primes().len()
            && circuit.steps().iter().all(holds_pad);
        fits.then_some(()).ok_or(PlanError::Inconsistent)?;
        Ok(Self { plan: scheme.plan(&Workload::program(&circuit.into()))?, lanes })
    }
}
