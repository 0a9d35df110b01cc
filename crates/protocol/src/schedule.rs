//! How a batch is padded, cut into blocks, laid out in rounds and streamed in panels.
//!
//! One block of every round, end to end, makes a *plane*. Encoding, noise and decoding treat each
//! position of a plane alike, so a panel is just a range of positions, and may span many rounds.

use std::ops::Range;

use crossalign_codec::{Layout, Window};
use crossalign_field::Shape;
use crossalign_transport::{Deal, Party};

/// Panels that may be on their way to or from one server at a time.
pub(crate) const WINDOW: usize = 8;

/// All that one sender sends a server for one purpose.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Stream {
    /// A source's shares: a plane for each lane and group, end to end.
    Shares(usize),
    /// One dealer's part of a deal: a plane for each lane.
    Noise(Deal, Party),
    /// One dealer's pad for a step of a program: a plane for each of the step's lanes, which decodes
    /// to the pad, and then one for each lane of its result, with shares of the pad's high bits.
    Pad(Deal, Party, usize),
    /// What a step was opened to under a deal: a plane for each lane of its result.
    Opened(Deal, usize),
}

impl Stream {
    /// Who sends it. Any server may open a step, and each would send the same.
    pub fn sender(&self) -> Option<Party> {
        match self {
            Self::Shares(source) => Some(Party::Source(*source)),
            Self::Noise(_, dealer) | Self::Pad(_, dealer, _) => Some(*dealer),
            Self::Opened(..) => None,
        }
    }

    /// The deal that it belongs to.
    pub fn deal(&self) -> Option<&Deal> {
        match self {
            Self::Shares(_) => None,
            Self::Noise(deal, _) | Self::Pad(deal, ..) | Self::Opened(deal, _) => Some(deal),
        }
    }

    /// The step of a program that it belongs to.
    pub fn step(&self) -> Option<usize> {
        match self {
            Self::Pad(.., step) | Self::Opened(_, step) => Some(*step),
            _ => None,
        }
    }
}

/// The size of a step that is opened.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StepSize {
    pub(crate) len: usize,
    pub(crate) lanes: usize,
    /// The lanes of its result's shares.
    pub(crate) kept: usize,
}

/// A plane cut into panels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Panels {
    /// The positions in the plane.
    pub len: usize,
    /// The positions in each panel but the last.
    pub step: usize,
}

impl Panels {
    /// How many there are.
    pub fn count(self) -> usize {
        self.len.div_ceil(self.step)
    }

    /// The positions of one.
    pub fn range(self, panel: usize) -> Range<usize> {
        panel * self.step..self.len.min((panel + 1) * self.step)
    }
}

/// A batch of matrices and the blocks that they are cut into.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cut {
    pub(crate) whole: Shape,
    pub(crate) grid: Shape,
    pub(crate) block: Shape,
}

/// A rectangle of one round's block, and where it lies in a range of positions.
#[derive(Debug)]
pub(crate) struct Span {
    pub(crate) round: usize,
    pub(crate) window: Window,
    pub(crate) within: Range<usize>,
}

impl Cut {
    /// Empty matrices are padded too, so that every stream has a panel.
    pub(crate) fn new(whole: Shape, grid: Shape) -> Self {
        let pad = |len: usize, parts: usize| len.div_ceil(parts).max(1);
        Self {
            whole,
            grid,
            block: Shape::new(pad(whole.rows, grid.rows), pad(whole.cols, grid.cols)),
        }
    }

    /// Splits a range of positions into rectangles.
    pub(crate) fn spans(&self, range: Range<usize>) -> impl Iterator<Item = Span> {
        let (area, cols) = (self.block.area(), self.block.cols);
        let mut at = range.start;
        std::iter::from_fn(move || {
            let (round, start) = (at / area, at % area);
            let left = (range.end - at).min(area - start);
            let (row, col) = (start / cols, start % cols);
            let window = match left {
                0 => return None,
                _ if col == 0 && left >= cols => {
                    Window { rows: row..row + left / cols, cols: 0..cols }
                }
                _ => Window { rows: row..row + 1, cols: col..cols.min(col + left) },
            };
            let offset = at - range.start;
            at += window.shape().area();
            Some(Span { round, window, within: offset..at - range.start })
        })
    }

    /// The part of the whole matrix that a block's window covers; `None` if it is all padding.
    pub(crate) fn locate(&self, block: usize, window: &Window) -> Option<Window> {
        let place = |range: &Range<usize>, origin: usize, end: usize| {
            Some(origin + range.start..end.min(origin + range.end)).filter(|r| !r.is_empty())
        };
        Some(Window {
            rows: place(&window.rows, block / self.grid.cols * self.block.rows, self.whole.rows)?,
            cols: place(&window.cols, block % self.grid.cols * self.block.cols, self.whole.cols)?,
        })
    }
}

/// The sizes of everything that some lanes of a job send.
#[derive(Debug, Clone)]
pub struct Schedule {
    pub(crate) layout: Layout,
    /// Those of the result.
    pub(crate) lanes: usize,
    /// Those of each input, which differ only in a program.
    pub(crate) input_lanes: Vec<usize>,
    /// The steps before the last.
    pub(crate) steps: Vec<StepSize>,
    pub(crate) batch: usize,
    pub(crate) inputs: Vec<Cut>,
    pub(crate) output: Cut,
    pub(crate) panel: usize,
    pub(crate) panels_in_strip: usize,
}

impl Schedule {
    /// Small enough for the cache, and for a window of panels for every server to stay in 64 MiB.
    /// A position takes so many `bytes` in all its lanes.
    pub(crate) fn default_panel(servers: usize, bytes: usize) -> usize {
        let room = ((8 << 20) / servers.next_power_of_two()).clamp(8 << 10, 256 << 10);
        room / bytes.next_power_of_two()
    }

    /// Tall enough for the kernel's full speed, short enough to be cancelled soon.
    pub(crate) fn default_strip(block: Shape, bytes: usize) -> usize {
        block.cols.saturating_mul(2048).clamp((8 << 20) / bytes, (128 << 20) / bytes)
    }

    /// The number of sources.
    pub fn sources(&self) -> usize {
        self.inputs.len()
    }

    /// The number of groups.
    pub fn groups(&self) -> usize {
        self.layout.groups
    }

    /// The number of rounds.
    pub fn rounds(&self) -> usize {
        self.batch.div_ceil(self.layout.items()).max(1)
    }

    /// The shape of each result.
    pub fn output(&self) -> Shape {
        self.output.whole
    }

    /// The panels of one plane of a source's shares.
    pub fn share_panels(&self, source: usize) -> Panels {
        let len = self.rounds() * self.inputs[source].block.area();
        Panels { len, step: self.panel.div_ceil(self.groups()) }
    }

    /// The panels of an answer, and of each part of its noise.
    pub fn answer_panels(&self) -> Panels {
        Panels { len: self.rounds() * self.output.block.area(), step: self.panel }
    }

    /// How many planes a stream has, and the panels of each. A message holds one from every plane.
    pub fn planes(&self, stream: &Stream) -> (usize, Panels) {
        let lanes = self.lanes_of(stream);
        match stream {
            Stream::Shares(source) => (lanes * self.groups(), self.share_panels(*source)),
            Stream::Noise(..) => (lanes, self.answer_panels()),
            Stream::Pad(.., step) | Stream::Opened(_, step) => {
                (lanes, Panels { len: self.steps[*step].len, step: self.panel })
            }
        }
    }

    pub(crate) fn lanes_of(&self, stream: &Stream) -> usize {
        match stream {
            Stream::Shares(source) => self.input_lanes[*source],
            Stream::Noise(..) => self.lanes,
            Stream::Pad(.., step) => self.steps[*step].lanes + self.steps[*step].kept,
            Stream::Opened(_, step) => self.steps[*step].kept,
        }
    }

    /// How many steps are opened before the last. It is 0 for all but a program.
    pub fn openings(&self) -> usize {
        self.steps.len()
    }

    /// Whether the job has a place for this stream.
    pub fn has(&self, stream: &Stream) -> bool {
        match stream {
            Stream::Shares(source) => *source < self.sources(),
            _ => stream.step().is_none_or(|step| step < self.openings()),
        }
    }

    /// Every stream of a deal.
    pub fn streams_of(&self, deal: &Deal) -> Vec<Stream> {
        let steps = || 0..self.openings();
        let dealt = deal.dealers.iter().flat_map(|&dealer| {
            let pads = steps().map(move |step| Stream::Pad(deal.clone(), dealer, step));
            pads.chain([Stream::Noise(deal.clone(), dealer)])
        });
        dealt.chain(steps().map(|step| Stream::Opened(deal.clone(), step))).collect()
    }

    /// The elements that one dealer gives one server.
    pub(crate) fn dealt_elements(&self) -> f64 {
        let pads = self.steps.iter().map(|it| it.len as f64 * (it.lanes + it.kept) as f64);
        pads.sum::<f64>() + self.answer_panels().len as f64 * self.lanes as f64
    }

    /// The elements in a whole stream.
    pub fn elements(&self, stream: &Stream) -> usize {
        let (planes, panels) = self.planes(stream);
        planes * panels.len
    }

    /// The runs of whole panels that a server computes in one go.
    pub fn strips(&self) -> Panels {
        Panels { step: self.panel.saturating_mul(self.panels_in_strip), ..self.answer_panels() }
    }

    /// Whether every stream's size in bytes can be counted.
    pub(crate) fn is_addressable(&self) -> bool {
        self.inputs.iter().chain([&self.output]).all(|cut| {
            [cut.block.rows, cut.block.cols, self.rounds(), self.groups(), self.lanes]
                .into_iter()
                .try_fold(128usize, usize::checked_mul)
                .is_some()
        })
    }

    /// The batch item in a slot of a round; `None` for the padding of the last round.
    pub(crate) fn item(&self, round: usize, slot: usize) -> Option<usize> {
        Some(round * self.layout.items() + slot).filter(|&item| item < self.batch)
    }
}
