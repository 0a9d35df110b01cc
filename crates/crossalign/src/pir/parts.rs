//! Whole rows of symbols to the L parts that the roles work on and back, and the client's two jobs.

use std::num::Wrapping;
use std::ops::Range;

use crossalign_codec::Window;
use crossalign_field::{Lane, Seed, residues_mut};
use crossalign_pir::{PUBLISHER, Records};
use crossalign_protocol::drive::{self, Computed, Watcher};
use crossalign_protocol::{
    Absence, Dealers, Decoded, Operand, Plausibility, Protocol, ProtocolError, Sink, Source,
};
use crossalign_transport::{Id, Transport};

use super::manifest::{Extent, KEYS, RECORDS};
use super::options::Publication;
use crate::lanes::{as_words, in_lane};

/// Puts entry (r, c) of a rectangle at `out[r * stride + c]`. Entries that it leaves are zero. It
/// reads from a private copy, so it needs no checksum.
pub(super) type Read<'a> = &'a (dyn Fn(Range<usize>, Range<usize>, &mut [u64], usize) + Sync);

/// The columns of whole rows that a window of one part covers, less the padding.
fn columns(extent: Extent, part: usize, window: &Window) -> Range<usize> {
    let place = |column: usize| extent.columns.min(part * extent.part + column);
    place(window.cols.start)..place(window.cols.end)
}

struct Split<'a>(Extent, Read<'a>);

impl<const I: usize> Operand<Lane<I>> for Split<'_> {
    fn read(
        &self,
        part: usize,
        window: &Window,
        out: &mut [Lane<I>],
        stride: usize,
    ) -> Wrapping<u64> {
        self.1(window.rows.clone(), columns(self.0, part, window), residues_mut(out), stride);
        Wrapping(0)
    }
}

/// Some of the queries to one table: the weights of all, and where the rows of all go.
pub(super) struct Pass<'a> {
    pub(super) extent: Extent,
    pub(super) queries: Range<usize>,
    pub(super) weights: Read<'a>,
    pub(super) rows: &'a mut dyn Sink<u64>,
    /// Whether any row has been written, after which the pass cannot be run again.
    pub(super) has_written: bool,
}

struct Weights<'a> {
    read: Read<'a>,
    first: usize,
}

fn shifted(range: &Range<usize>, by: usize) -> Range<usize> {
    by + range.start..by + range.end
}

impl<const I: usize> Operand<Lane<I>> for Weights<'_> {
    fn read(&self, _: usize, window: &Window, out: &mut [Lane<I>], stride: usize) -> Wrapping<u64> {
        (self.read)(
            shifted(&window.rows, self.first),
            window.cols.clone(),
            residues_mut(out),
            stride,
        );
        Wrapping(0)
    }
}

impl<const I: usize> Sink<Lane<I>> for Pass<'_> {
    fn check(&mut self, panel: &[Decoded<Lane<I>>]) -> Plausibility {
        let panel: Vec<_> = panel.iter().filter_map(|part| self.in_rows(part)).collect();
        self.rows.check(&panel)
    }

    fn write(&mut self, part: &Decoded<Lane<I>>) {
        self.has_written = true;
        self.in_rows(part).inspect(|decoded| self.rows.write(decoded));
    }
}

impl Pass<'_> {
    /// A rectangle of one part as one of whole rows; `None` if it is all padding.
    fn in_rows<'a, const I: usize>(&self, part: &Decoded<'a, Lane<I>>) -> Option<Decoded<'a, u64>> {
        let rows = shifted(&part.window.rows, self.queries.start);
        let window = Window { rows, cols: columns(self.extent, part.item, &part.window) };
        (!window.cols.is_empty()).then(|| Decoded { item: 0, window, ..as_words(part) })
    }

    /// Asks servers whose shares of the table are of the run `held`.
    pub(super) fn run<const I: usize>(
        &mut self,
        protocol: &Protocol<Lane<I>>,
        held: Id,
        transport: &dyn Transport,
        watcher: &dyn Watcher,
    ) -> Result<Computed, ProtocolError> {
        let weights = Weights { read: self.weights, first: self.queries.start };
        drive::compute_on(&[held], protocol, transport, &[&weights], self, watcher)
    }
}

impl Publication<'_> {
    /// Shares one table under fresh masks. Servers that fail are added to `absent`.
    pub(super) fn share(
        &self,
        extent: Extent,
        transport: &dyn Transport,
        absent: &mut Vec<Absence>,
        watcher: &dyn Watcher,
    ) -> Result<(), ProtocolError> {
        let list: Option<&Records> = match extent.table {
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
                (None, Some(numbers)) => {
                    _ = numbers.read(extent.lane, 0, rows, columns, out, stride)
                }
                (None, None) => unreachable!("the manifest lists only the tables that there are"),
            };
        let (input, seed, manifest) = (Split(extent, &read), Seed::fresh()?, &self.manifest);
        in_lane!(extent.lane, I => {
            let protocol = manifest.protocol::<I>(extent, 1, Id(manifest.id), Dealers::Nobody)?;
            drive::share(&Source::new(&protocol, PUBLISHER, &input, &seed), transport, &[], absent, watcher)
        })
    }
}
