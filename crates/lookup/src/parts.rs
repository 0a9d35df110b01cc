//! Whole rows of symbols to the L parts that the roles work on and back, and the client's two jobs.

use std::num::Wrapping;
use std::ops::Range;

use crossalign_codec::Window;
use crossalign_field::{Seed, Wide};
use crossalign_numeric::{Operand, Rectangle};
use crossalign_pir::{PUBLISHER, Records};
use crossalign_protocol::drivers::{self, Computed, Watcher};
use crossalign_protocol::roles::SourceRole;
use crossalign_protocol::{
    Absence, Dealing, Decoded, InputReader, Plausibility, Protocol, ProtocolError, Sink, Strides,
};
use crossalign_transport::{Id, Transport};

use crate::manifest::{KEYS, RECORDS, TableSize};
use crate::options::Publication;

/// Puts entry (r, c) of a rectangle at `out[r * stride + c]`. Entries that it leaves are zero. It
/// reads from a private copy, so it needs no checksum.
pub(crate) type ReadRows<'a> = &'a (dyn Fn(Range<usize>, Range<usize>, &mut [u64], usize) + Sync);

/// The columns of whole rows that a window of one part covers, less the padding.
fn columns(size: TableSize, part: usize, window: &Window) -> Range<usize> {
    let place = |column: usize| size.columns.min(part * size.part + column);
    place(window.cols.start)..place(window.cols.end)
}

struct Split<'a>(TableSize, ReadRows<'a>);

impl InputReader<Wide> for Split<'_> {
    fn read(
        &self,
        part: usize,
        window: &Window,
        out: &mut [u64],
        strides: Strides,
    ) -> Wrapping<u64> {
        self.1(window.rows.clone(), columns(self.0, part, window), out, strides.row);
        Wrapping(0)
    }
}

/// Reads a rectangle of a matrix as the residues of one lane.
pub(crate) fn read_lane(
    operand: &Operand,
    lane: usize,
    rows: Range<usize>,
    cols: Range<usize>,
    out: &mut [u64],
    stride: usize,
) {
    operand.read(
        lane..lane + 1,
        &Rectangle { item: 0, rows, cols },
        out,
        Strides { row: stride, lane: 0 },
    );
}

/// Some of the queries to one table: the weights of all, and where the rows of all go.
pub(crate) struct QueryPass<'a> {
    pub(crate) size: TableSize,
    pub(crate) queries: Range<usize>,
    pub(crate) weights: ReadRows<'a>,
    pub(crate) rows: &'a mut dyn Sink<Wide>,
    /// Whether any row has been written, after which the pass cannot be run again.
    pub(crate) has_written: bool,
}

struct Weights<'a> {
    read: ReadRows<'a>,
    first: usize,
}

fn shifted(range: &Range<usize>, by: usize) -> Range<usize> {
    by + range.start..by + range.end
}

impl InputReader<Wide> for Weights<'_> {
    fn read(&self, _: usize, window: &Window, out: &mut [u64], strides: Strides) -> Wrapping<u64> {
        (self.read)(shifted(&window.rows, self.first), window.cols.clone(), out, strides.row);
        Wrapping(0)
    }
}

impl Sink<Wide> for QueryPass<'_> {
    fn check(&mut self, panel: &[Decoded<u64>]) -> Plausibility {
        let panel: Vec<_> = panel.iter().filter_map(|part| self.in_rows(part)).collect();
        self.rows.check(&panel)
    }

    fn write(&mut self, panel: &[Decoded<u64>]) {
        self.has_written = true;
        let panel: Vec<_> = panel.iter().filter_map(|part| self.in_rows(part)).collect();
        self.rows.write(&panel);
    }
}

impl QueryPass<'_> {
    /// A rectangle of one part as one of whole rows; `None` if it is all padding.
    fn in_rows<'a>(&self, part: &Decoded<'a, u64>) -> Option<Decoded<'a, u64>> {
        let rows = shifted(&part.window.rows, self.queries.start);
        let window = Window { rows, cols: columns(self.size, part.item, &part.window) };
        (!window.cols.is_empty()).then_some(Decoded { item: 0, window, ..*part })
    }

    /// Asks servers whose shares of the table are of the run `held`.
    pub(crate) fn run(
        &mut self,
        protocol: &Protocol<Wide>,
        held: Id,
        transport: &dyn Transport,
        watcher: &dyn Watcher,
    ) -> Result<Computed, ProtocolError> {
        let weights = Weights { read: self.weights, first: self.queries.start };
        drivers::compute_on(&[held], protocol, transport, &[&weights], self, watcher)
    }
}

impl Publication<'_> {
    /// Shares one table under fresh masks. Servers that fail are added to `absent`.
    pub(crate) fn share(
        &self,
        size: TableSize,
        transport: &dyn Transport,
        absent: &mut Vec<Absence>,
        watcher: &dyn Watcher,
    ) -> Result<(), ProtocolError> {
        let list: Option<&Records> = match size.table {
            RECORDS => Some(&self.table.records),
            KEYS => self.table.keys.as_ref(),
            _ => None,
        };
        let read =
            |rows: Range<usize>, columns: Range<usize>, out: &mut [u64], stride: usize| match (
                list,
                &self.numbers,
            ) {
                (Some(list), _) => rows
                    .zip(out.chunks_mut(stride))
                    .for_each(|(row, out)| list.read(row, columns.clone(), out)),
                (None, Some(numbers)) => read_lane(numbers, size.lane, rows, columns, out, stride),
                (None, None) => unreachable!("the manifest lists only the tables that there are"),
            };
        let (input, seed, manifest) = (Split(size, &read), Seed::fresh()?, &self.manifest);
        let protocol = manifest.protocol(size, 1, Id(manifest.id), Dealing::Nobody)?;
        drivers::share(
            &SourceRole::new(&protocol, PUBLISHER, &input, &seed),
            transport,
            &[],
            absent,
            watcher,
        )
    }
}
