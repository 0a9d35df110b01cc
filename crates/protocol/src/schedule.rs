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
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Stream {
    /// A source's shares: a plane for each lane and group, end to end.
    Shares(usize),
    /// One dealer's part of a deal: a plane for each lane.
    Noise(Deal, Party),
}

impl Stream {
    /// Who sends it.
    pub fn sender(&self) -> Party {
        match self {
            Self::Shares(source) => Party::Source(*source),
            Self::Noise(_, dealer) => *dealer,
        }
    }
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
    pub(crate) lanes: usize,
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
        match stream {
            Stream::Shares(source) => (self.lanes * self.groups(), self.share_panels(*source)),
            Stream::Noise(..) => (self.lanes, self.answer_panels()),
        }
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
