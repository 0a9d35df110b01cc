//! The public description of one lane of a job, which every role works from.

use std::sync::{Arc, OnceLock};

use crossalign_codec::{CodeError, Codec, Multilinear};
use crossalign_field::{Field, Matrix, Shape, random_bytes};
use crossalign_noise::{NoiseAligner, WholeKernel};
use crossalign_transport::{Body, Deal, Id, Party, Request};

use crate::mix::LANES;
use crate::schedule::Cut;
use crate::{ProtocolError, Schedule};

/// Who deals the noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dealers {
    /// This many servers, chosen by the master from those that are up.
    Servers(usize),
    /// Every source, beside its shares.
    Sources,
    /// Nobody, in this job. Unless the servers' storage holds noise that was dealt earlier, the
    /// master may learn more than the result.
    Nobody,
}

type Aligner<F, C> = Box<dyn Fn(&C) -> Matrix<F> + Send + Sync>;

/// Puts a [`Protocol`] together.
pub struct Builder<F, C> {
    codec: Arc<C>,
    map: Box<dyn Multilinear<F>>,
    aligner: Aligner<F, C>,
    dealers: Dealers,
    byzantine: usize,
    address: Option<(Id, usize)>,
    panels: Option<(usize, usize)>,
}

impl<F: Field, C: Codec<F>> Builder<F, C> {
    /// Sets the noise. The default is the whole kernel.
    pub fn aligner(mut self, aligner: impl NoiseAligner<F, C> + Send + Sync + 'static) -> Self {
        self.aligner = Box::new(move |codec| aligner.alignment(codec));
        self
    }

    /// Sets who deals. The default is X + 1 servers, or nobody when X is 0.
    pub fn dealers(mut self, dealers: Dealers) -> Self {
        self.dealers = dealers;
        self
    }

    /// Sets how many wrong answers the master corrects. The default is none.
    pub fn byzantine(mut self, byzantine: usize) -> Self {
        self.byzantine = byzantine;
        self
    }

    /// Sets the job and lane that messages are addressed to. The default is a new job's lane 0.
    pub fn address(mut self, job: Id, lane: usize) -> Self {
        self.address = Some((job, lane));
        self
    }

    /// Overrides the entries in a panel, and the panels that a server computes in one go.
    pub fn panels(mut self, entries: usize, in_strip: usize) -> Self {
        self.panels = Some((entries.max(1), in_strip.max(1)));
        self
    }

    /// The protocol for a batch of `batch` items, with inputs of these shapes.
    pub fn build(self, batch: usize, shapes: &[Shape]) -> Result<Arc<Protocol<F>>, ProtocolError> {
        let Self { codec, map, aligner, mut dealers, byzantine, address, panels } = self;
        let (layout, servers) = (codec.layout(), codec.answers().servers());
        if shapes.len() != layout.inputs.len() {
            return Err(ProtocolError::Inputs { needed: layout.inputs.len(), given: shapes.len() });
        }
        let reshares = codec.resharing(0).is_some();
        if reshares {
            dealers = Dealers::Servers(servers);
        }
        let dealing = if let Dealers::Servers(count) = dealers { count } else { 1 };
        CodeError::require_positive(&[("the number of dealers", dealing)])?;
        let needed =
            dealing.max(byzantine.saturating_mul(2).saturating_add(codec.answers().threshold()));
        if servers < needed {
            return Err(CodeError::TooFewServers { needed, given: servers }.into());
        }

        let inputs: Vec<Cut> =
            shapes.iter().zip(&layout.inputs).map(|(&s, &g)| Cut::new(s, g)).collect();
        let blocks: Vec<Shape> = inputs.iter().map(|cut| cut.block).collect();
        let (whole, block) = (map.output_shape(shapes)?, map.output_shape(&blocks)?);
        let output = Cut { whole, grid: layout.output, block };
        let (panel, panels_in_strip) = panels.unwrap_or_else(|| {
            let panel = Schedule::default_panel(servers);
            (panel, Schedule::default_strip(block).div_ceil(panel))
        });
        let schedule = Schedule { layout, batch, inputs, output, panel, panels_in_strip };
        // Mask blocks are numbered with 16 bits for the group, and 16 for the mask.
        if !schedule.is_addressable() || servers >= 1 << 16 {
            return Err(ProtocolError::TooLarge);
        }
        let (job, lane) = match address {
            Some(address) => address,
            None => (Id(random_bytes()?), 0),
        };
        if lane >= LANES {
            return Err(ProtocolError::NoSuchLane { lane, lanes: LANES });
        }
        let aligned = Arc::clone(&codec);
        Ok(Arc::new(Protocol {
            job,
            lane,
            codec,
            map,
            align: Box::new(move || aligner(&aligned)),
            alignment: OnceLock::new(),
            dealers,
            reshares,
            byzantine,
            schedule,
        }))
    }
}

/// One lane of a job: a code, its noise, the map that servers compute, and the sizes.
pub struct Protocol<F> {
    pub(crate) job: Id,
    pub(crate) lane: usize,
    pub(crate) codec: Arc<dyn Codec<F>>,
    pub(crate) map: Box<dyn Multilinear<F>>,
    align: Box<dyn Fn() -> Matrix<F> + Send + Sync>,
    alignment: OnceLock<Matrix<F>>,
    pub(crate) dealers: Dealers,
    /// The servers' deal is a round in which they all share their results, not noise.
    pub(crate) reshares: bool,
    pub(crate) byzantine: usize,
    pub(crate) schedule: Schedule,
}

impl<F: Field> Protocol<F> {
    /// Starts from a code and the map that its servers compute.
    pub fn builder<C: Codec<F>>(codec: C, map: impl Multilinear<F>) -> Builder<F, C> {
        Builder {
            dealers: match codec.colluding() {
                0 => Dealers::Nobody,
                x => Dealers::Servers(x + 1),
            },
            codec: Arc::new(codec),
            map: Box::new(map),
            aligner: Box::new(|codec| WholeKernel.alignment(codec)),
            byzantine: 0,
            address: None,
            panels: None,
        }
    }

    /// The code.
    pub fn codec(&self) -> &dyn Codec<F> {
        &*self.codec
    }

    /// The map that servers compute.
    pub fn map(&self) -> &dyn Multilinear<F> {
        &*self.map
    }

    /// The matrix that turns a dealer's uniform blocks into each server's part.
    pub fn alignment(&self) -> &Matrix<F> {
        if let Some(alignment) = self.alignment.get() {
            return alignment;
        }
        // Computed outside the cell: it runs on the thread pool, whose tasks may come here too.
        let alignment = (self.align)();
        self.alignment.get_or_init(|| alignment)
    }

    /// Who deals.
    pub fn dealers(&self) -> Dealers {
        self.dealers
    }

    /// The sizes.
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The number of servers.
    pub fn servers(&self) -> usize {
        self.codec.answers().servers()
    }

    /// A request in this lane.
    pub fn request(&self, from: Party, body: Body) -> Request {
        Request { job: self.job, lane: self.lane, from, body }
    }

    /// The job's one deal, unless servers deal.
    pub fn fixed_deal(&self) -> Option<Deal> {
        let dealers = match self.dealers {
            Dealers::Servers(_) => return None,
            Dealers::Sources => self.schedule.sources(),
            Dealers::Nobody => 0,
        };
        Some(Deal { id: self.job, dealers: (0..dealers).map(Party::Source).collect() })
    }

    /// The fewest answers that can be trusted: if so many agree, enough of them are honest.
    pub(crate) fn quorum(&self) -> usize {
        self.codec.answers().threshold() + self.byzantine
    }

    /// The fewest servers that must get the shares.
    pub(crate) fn servers_needed(&self) -> usize {
        if self.reshares { self.servers() } else { self.quorum() }
    }

    /// Whether a deal has the dealers that secrecy rests on. Servers never take the master's word.
    pub(crate) fn permits(&self, deal: &Deal) -> bool {
        let is_server = |dealer: &Party| matches!(dealer, Party::Server(s) if *s < self.servers());
        match self.dealers {
            Dealers::Servers(count) => {
                deal.dealers.len() == count
                    && deal.dealers.is_sorted_by(|a, b| a < b)
                    && deal.dealers.iter().all(is_server)
            }
            _ => self.fixed_deal().as_ref() == Some(deal),
        }
    }
}
