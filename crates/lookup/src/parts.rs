//! One pass of queries: from selectors to what the roles read, and from the parts that they decode to whole rows.

use std::num::Wrapping;
use std::ops::Range;

use crossalign_codec::Window;
use crossalign_field::{Machine, MachineWord};
use crossalign_numeric::{Operand, Rectangle};
use crossalign_protocol::drivers::{self, Computed, Watcher};
use crossalign_protocol::{
    Dealing, Decoded, InputReader, Plausibility, ProtocolError, Sink, Strides,
};
use crossalign_transport::{Id, Transport};

use crate::table_size::TableSize;

/// The columns of whole rows that a window of one part covers, less the padding.
pub(crate) fn columns(size: TableSize, part: usize, window: &Window) -> Range<usize> {
    let place = |column: usize| size.columns.min(part * size.part() + column);
    place(window.cols.start)..place(window.cols.end)
}

/// What each query asks for.
#[derive(Clone, Copy)]
pub(crate) enum Selectors<'a> {
    /// The sum of these different rows. None give zeros.
    Rows(&'a [Vec<usize>]),
    /// The sum of all rows, under a row of weights.
    Weights(&'a Operand<'a>),
}

/// One of the client's sources: the weights, or on a grid the selectors of rows (side 0) or of columns.
struct Side<'a> {
    size: TableSize,
    selectors: Selectors<'a>,
    side: usize,
    first: usize,
}

fn shifted(range: &Range<usize>, by: usize) -> Range<usize> {
    by + range.start..by + range.end
}

impl<W: MachineWord> InputReader<Machine<W>> for Side<'_> {
    fn read(&self, _: usize, window: &Window, out: &mut [W], strides: Strides) -> Wrapping<u64> {
        let (size, queries) = (self.size, shifted(&window.rows, self.first));
        let place = |(term, &row): (usize, &usize)| {
            size.cut.grid.map_or(row, |grid| {
                term * grid[self.side] + [row / grid[1], row % grid[1]][self.side]
            })
        };
        match self.selectors {
            Selectors::Weights(weights) => {
                let area = Rectangle { item: 0, rows: queries, cols: window.cols.clone() };
                weights.read(size.lane..size.lane + size.lanes, &area, out, strides);
            }
            Selectors::Rows(all) => {
                for (rows, out) in all[queries].iter().zip(out.chunks_mut(strides.row)) {
                    let places = rows
                        .iter()
                        .enumerate()
                        .map(place)
                        .filter(|place| window.cols.contains(place));
                    places.for_each(|place| out[place - window.cols.start] = W::truncating(1));
                }
            }
        }
        Wrapping(0)
    }
}

/// Some queries to one table, whatever the width of its words.
pub(crate) trait Pass {
    fn size(&self) -> TableSize;

    fn count(&self) -> usize;

    /// Whether any row has been written, after which the pass cannot be run again.
    #[cfg(feature = "grpc")]
    fn has_written(&self) -> bool;

    /// Asks, as the job `job`, servers whose shares of the table are of the run `held`.
    fn run(
        &mut self,
        job: Id,
        held: Id,
        dealers: Dealing,
        transport: &dyn Transport,
        watcher: &dyn Watcher,
    ) -> Result<Computed, ProtocolError>;
}

/// The selectors of all queries, those that are in this pass, and where the rows of all go.
pub(crate) struct QueryPass<'a, W: MachineWord> {
    pub(crate) size: TableSize,
    pub(crate) queries: Range<usize>,
    pub(crate) selectors: Selectors<'a>,
    pub(crate) rows: &'a mut dyn Sink<Machine<W>>,
    pub(crate) has_written: bool,
}

impl<W: MachineWord> Pass for QueryPass<'_, W> {
    fn size(&self) -> TableSize {
        self.size
    }

    fn count(&self) -> usize {
        self.queries.len()
    }

    #[cfg(feature = "grpc")]
    fn has_written(&self) -> bool {
        self.has_written
    }

    fn run(
        &mut self,
        job: Id,
        held: Id,
        dealers: Dealing,
        transport: &dyn Transport,
        watcher: &dyn Watcher,
    ) -> Result<Computed, ProtocolError> {
        let (size, selectors, first) = (self.size, self.selectors, self.queries.start);
        let (protocol, sides) = (
            size.protocol::<W>(self.count(), job, dealers)?,
            [0, 1].map(|side| Side { size, selectors, side, first }),
        );
        let inputs = Vec::from_iter(
            sides.iter().take(protocol.schedule().sources() - 1).map(|side| side as _),
        );
        drivers::compute_on(&[held], &protocol, transport, &inputs, self, watcher)
    }
}

impl<W: MachineWord> Sink<Machine<W>> for QueryPass<'_, W> {
    fn check(&mut self, panel: &[Decoded<W>]) -> Plausibility {
        let panel: Vec<_> = panel.iter().filter_map(|part| self.in_rows(part)).collect();
        self.rows.check(&panel)
    }

    fn write(&mut self, panel: &[Decoded<W>]) {
        self.has_written = true;
        let panel: Vec<_> = panel.iter().filter_map(|part| self.in_rows(part)).collect();
        self.rows.write(&panel);
    }
}

impl<W: MachineWord> QueryPass<'_, W> {
    /// A rectangle of one part as one of whole rows; `None` if it is all padding.
    fn in_rows<'a>(&self, part: &Decoded<'a, W>) -> Option<Decoded<'a, W>> {
        let rows = shifted(&part.window.rows, self.queries.start);
        let window = Window { rows, cols: columns(self.size, part.item, &part.window) };
        (!window.cols.is_empty()).then_some(Decoded { item: 0, window, ..*part })
    }
}
