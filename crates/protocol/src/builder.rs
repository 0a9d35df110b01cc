//! Checks the parts of a [`Protocol`], and puts them together.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::Arc;

use crossalign_codec::{Circuit, CodeError, Codec, Leaf, Map};
use crossalign_field::{Field, Lane, Shape, random_bytes};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_transport::Id;

use crate::description::{OpenedStep, Program};
use crate::schedule::{Cut, StepSize};
use crate::{Code, Dealing, LaneCode, Protocol, ProtocolError, Schedule};

/// Each lane takes two of a generator's 16-bit purposes, and the last purpose is reserved.
const LANES: usize = u16::MAX as usize / 2;

/// The options of a [`Protocol`].
#[derive(Clone)]
#[must_use]
pub struct Builder<F> {
    codes: Vec<Code<F>>,
    map: Map,
    dealers: Option<Dealing>,
    byzantine: usize,
    needs_all: bool,
    seeds: bool,
    address: Option<(Id, usize)>,
    panels: Option<(usize, usize)>,
}

impl<F: Field> Builder<F> {
    /// For one lane, with noise that fills the null space of decoding.
    pub fn new(codec: impl Codec<F>, map: Map) -> Self {
        Self::aligned(codec, NullSpaceNoise, map)
    }

    /// For one lane, with other noise.
    pub fn aligned<C: Codec<F>>(
        codec: C,
        aligner: impl NoiseAligner<F, C> + Send + Sync + 'static,
        map: Map,
    ) -> Self {
        Self::for_lanes(vec![Code::new(codec, move |codec| aligner.alignment(codec))], map)
    }

    /// For the same code in each of several lanes.
    pub fn for_lanes(codes: Vec<Code<F>>, map: Map) -> Self {
        let (dealers, address, panels) = (None, None, None);
        Self { codes, map, dealers, byzantine: 0, needs_all: false, seeds: false, address, panels }
    }

    /// Sets who deals. The default is X + 1 servers, or nobody when X is 0.
    pub fn dealers(self, dealers: Dealing) -> Self {
        Self { dealers: Some(dealers), ..self }
    }

    /// Sets how many wrong answers the master corrects. The default is none.
    pub fn byzantine(self, byzantine: usize) -> Self {
        Self { byzantine, ..self }
    }

    /// Sets whether every server must take part. By default only a second round needs that.
    pub fn needs_all(self, needs_all: bool) -> Self {
        Self { needs_all, ..self }
    }

    /// Sets whether a block that is uniform to its recipient travels as a seed. By default none does.
    pub fn seeds(self, seeds: bool) -> Self {
        Self { seeds, ..self }
    }

    /// Sets the job, and the number of the first lane. The default is a new job's lane 0.
    pub fn address(self, job: Id, lane: usize) -> Self {
        Self { address: Some((job, lane)), ..self }
    }

    /// Overrides the entries in a panel, and the panels that a server computes in one go.
    pub fn panels(self, entries: usize, in_strip: usize) -> Self {
        Self { panels: Some((entries.max(1), in_strip.max(1))), ..self }
    }

    /// The protocol in these `lanes`, for a batch of `batch` items with inputs of these shapes.
    ///
    /// # Errors
    /// If the shapes do not fit the map or cannot be addressed, or the servers are too few.
    ///
    /// # Panics
    /// Unless there are as many lanes as codes, and at least one.
    pub fn build<L: Lane<Element = F>>(
        self,
        lanes: &[L],
        batch: usize,
        shapes: &[Shape],
    ) -> Result<Arc<Protocol<L>>, ProtocolError> {
        self.assemble(lanes, batch, shapes, None).map(Arc::new)
    }

    /// The protocol that runs `circuit`, in as many `lanes` as any of its steps takes, or in some of
    /// them if it has one step. `code` gives each lane's Shamir code for a degree, in place of this
    /// builder's. The servers that masters run open no step unless the others could all fail.
    ///
    /// # Errors
    /// As [`Builder::build`], or those of `code`.
    pub fn build_program<L: Lane<Element = F>>(
        self,
        lanes: &[L],
        circuit: &Arc<Circuit>,
        code: impl Fn(&L, usize) -> Result<Code<F>, CodeError>,
        run_by_masters: &[usize],
    ) -> Result<Arc<Protocol<L>>, ProtocolError> {
        let mut codes = HashMap::<usize, Vec<Code<F>>>::new();
        for degree in (0..=circuit.last()).map(|step| circuit.degree(step)).chain([1]) {
            if let Entry::Vacant(slot) = codes.entry(degree) {
                slot.insert(lanes.iter().map(|lane| code(lane, degree)).collect::<Result<_, _>>()?);
            }
        }
        let (inputs, within) = (circuit.inputs(), |count: usize| count.min(lanes.len()));
        // A step's planes are computed in one go, and a pad has up to twice the lanes of any step.
        let planes = lanes.len() * if circuit.last() > 0 { 2 } else { 1 };
        let servers = lanes[0].enter(|| codes[&1][0].codec.answers().servers());
        let panel = Schedule::default_panel(servers, planes * L::BYTES.min(8));
        let panels = Some((self.panels.map_or(panel, |it| it.0), usize::MAX));
        let of_step = |step: usize, output: Shape| {
            let (count, degree) = (within(circuit.steps()[step].lanes), circuit.degree(step));
            let (codes, map) = (codes[&degree][..count].to_vec(), Map::entrywise(degree));
            let builder = Self { codes, map, panels, ..self.clone() };
            builder.assemble(&lanes[..count], 1, &inputs, Some(output))
        };
        let mut protocol = of_step(circuit.last(), circuit.output(circuit.last()))?;
        let numbered = |parts: &[(usize, usize)], first: usize| {
            let planes = parts
                .iter()
                .flat_map(|(degree, count)| lanes.iter().zip(&codes[degree]).take(*count));
            let number = |((lane, code), number): ((&L, &Code<F>), _)| {
                LaneCode::new(*lane, number, code.clone())
            };
            planes.zip(first..).map(number).collect()
        };
        let mut steps = Vec::new();
        for (index, step) in circuit.steps().iter().enumerate() {
            let Some(opening) = step.opening else { break };
            let (len, kept) = (circuit.output(index).area(), circuit.lanes(Leaf::Result(index)));
            protocol.schedule.steps.push(StepSize { len: len.max(1), lanes: step.lanes, kept });
            let pad_codes = numbered(&[(circuit.degree(index), step.lanes), (1, kept)], 0);
            steps.push(OpenedStep {
                opening,
                answers: of_step(index, Shape::new(1, len))?,
                pad_codes,
            });
        }
        protocol.schedule.input_lanes =
            (0..inputs.len()).map(|input| within(circuit.lanes(Leaf::Input(input)))).collect();
        let share_codes = numbered(&[(1, lanes.len())], protocol.first_lane());
        let (mut openers, shunned): (Vec<_>, Vec<_>) =
            (0..servers).partition(|server| !run_by_masters.contains(server));
        let needed =
            steps.iter().map(|step| step.answers.threshold).fold(protocol.threshold, usize::max);
        if shunned.len() >= needed {
            openers.extend(shunned);
        }
        protocol.program =
            Some(Program { circuit: Arc::clone(circuit), share_codes, steps, openers });
        Ok(Arc::new(protocol))
    }

    /// The shape of the `output` follows from the map, unless it is given.
    fn assemble<L: Lane<Element = F>>(
        self,
        lanes: &[L],
        batch: usize,
        shapes: &[Shape],
        output: Option<Shape>,
    ) -> Result<Protocol<L>, ProtocolError> {
        let Self { codes, map, dealers, byzantine, needs_all, seeds, address, panels } = self;
        assert_eq!(lanes.len(), codes.len(), "each lane has a code");
        let codec = &codes[0].codec;
        let (layout, colluding, reshares, servers, threshold) = lanes[0].enter(|| {
            let (answers, reshares) = (codec.answers(), codec.resharing(0).is_some());
            (codec.layout(), codec.colluding(), reshares, answers.servers(), answers.threshold())
        });
        if shapes.len() != layout.inputs.len() {
            return Err(ProtocolError::Inputs { needed: layout.inputs.len(), given: shapes.len() });
        }
        let dealers = match dealers {
            _ if reshares => Dealing::Servers(servers),
            Some(dealers) => dealers,
            None if colluding == 0 => Dealing::Nobody,
            None => Dealing::Servers(colluding + 1),
        };
        let dealing = if let Dealing::Servers(count) = dealers { count } else { 1 };
        CodeError::require_positive(&[("the number of dealers", dealing)])?;
        let needed = dealing.max(byzantine.saturating_mul(2).saturating_add(threshold));
        if servers < needed {
            return Err(CodeError::TooFewServers { needed, given: servers }.into());
        }

        let inputs: Vec<Cut> =
            shapes.iter().zip(&layout.inputs).map(|(&s, &g)| Cut::new(s, g)).collect();
        let blocks: Vec<Shape> = inputs.iter().map(|cut| cut.block).collect();
        let output = match output {
            Some(whole) => Cut::new(whole, layout.output),
            None => {
                let (whole, block) = (map.output_shape(shapes)?, map.output_shape(&blocks)?);
                Cut { whole, grid: layout.output, block }
            }
        };
        let (panel, panels_in_strip) = panels.unwrap_or_else(|| {
            let panel = Schedule::default_panel(servers, lanes.len() * L::BYTES.min(8));
            (
                panel,
                Schedule::default_strip(output.block, lanes.len() * L::BYTES.min(8))
                    .div_ceil(panel),
            )
        });
        let schedule = Schedule {
            layout,
            lanes: lanes.len(),
            input_lanes: vec![lanes.len(); shapes.len()],
            steps: Vec::new(),
            batch,
            inputs,
            output,
            panel,
            panels_in_strip,
        };
        // Mask blocks are numbered with 16 bits for the group, and 16 for the mask.
        if !schedule.is_addressable() || servers >= 1 << 16 {
            return Err(ProtocolError::TooLarge);
        }

        let (job, first) = match address {
            Some(address) => address,
            None => (Id(random_bytes()?), 0),
        };
        if first > LANES - lanes.len() {
            return Err(ProtocolError::NoSuchLane { lane: first, lanes: LANES });
        }
        let in_lane = |((&lane, code), number)| LaneCode::new(lane, number, code);
        Ok(Protocol {
            job,
            program: None,
            codes: lanes.iter().zip(codes).zip(first..).map(in_lane).collect(),
            map,
            servers,
            threshold,
            dealers,
            reshares,
            needs_all: needs_all || reshares,
            seeds,
            byzantine,
            schedule,
        })
    }
}
