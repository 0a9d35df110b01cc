//! Whole rows of symbols to the L parts that the roles work on and back, and the client's two jobs.

use std::ops::Range;

use crossalign_codec::Window;
use crossalign_field::{Lane, Seed, residues, residues_mut};
use crossalign_pir::{PUBLISHER, Records};
use crossalign_protocol::drive::{self, Computed, Watcher};
use crossalign_protocol::{Absence, Dealers, Operand, Protocol, ProtocolError, Sink, Source};
use crossalign_transport::{Id, Transport};

use super::manifest::{Extent, KEYS, RECORDS};
use super::options::Publication;
use crate::lanes::in_lane;

/// Puts entry (r, c) of a rectangle at `out[r * stride + c]`. Entries that it leaves are zero.
pub(super) type Read<'a> = &'a (dyn Fn(Range<usize>, Range<usize>, &mut [u64], usize) + Sync);
/// Takes a rectangle that is laid out in the same way.
pub(super) type Write<'a> = &'a mut dyn FnMut(Range<usize>, Range<usize>, &[u64], usize);

/// The columns of whole rows that a window of one part covers, less the padding.
fn columns(extent: Extent, part: usize, window: &Window) -> Range<usize> {
    let place = |column: usize| extent.columns.min(part * extent.part + column);
    place(window.cols.start)..place(window.cols.end)
}

struct Split<'a>(Extent, Read<'a>);

impl<const I: usize> Operand<Lane<I>> for Split<'_> {
    fn read(&self, part: usize, window: &Window, out: &mut [Lane<I>], stride: usize) {
        self.1(window.rows.clone(), columns(self.0, part, window), residues_mut(out), stride);
    }
}

/// Some queries to one table: their weights, and where their rows go.
pub(super) struct Pass<'a> {
    pub(super) extent: Extent,
    pub(super) count: usize,
    pub(super) weights: Read<'a>,
    pub(super) rows: Write<'a>,
}

struct Weights<'a>(Read<'a>);

impl<const I: usize> Operand<Lane<I>> for Weights<'_> {
    fn read(&self, _: usize, window: &Window, out: &mut [Lane<I>], stride: usize) {
        self.0(window.rows.clone(), window.cols.clone(), residues_mut(out), stride);
    }
}

impl<const I: usize> Sink<Lane<I>> for Pass<'_> {
    fn write(&mut self, part: usize, window: &Window, values: &[Lane<I>], stride: usize) {
        let columns = columns(self.extent, part, window);
        if !columns.is_empty() {
            (self.rows)(window.rows.clone(), columns, residues(values), stride);
        }
    }
}

impl Pass<'_> {
    /// Asks servers whose shares of the table are of the run `held`.
    pub(super) fn run<const I: usize>(
        &mut self,
        protocol: &Protocol<Lane<I>>,
        held: Id,
        transport: &dyn Transport,
        watcher: &dyn Watcher,
    ) -> Result<Computed, ProtocolError> {
        drive::compute_on(&[held], protocol, transport, &[&Weights(self.weights)], self, watcher)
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
                (None, Some(numbers)) => numbers.read(extent.lane, 0, rows, columns, out, stride),
                (None, None) => unreachable!("the manifest lists only the tables that there are"),
            };
        let (input, seed, manifest) = (Split(extent, &read), Seed::fresh()?, &self.manifest);
        in_lane!(extent.lane, I => {
            let protocol = manifest.protocol::<I>(extent, 1, Id(manifest.id), Dealers::Nobody)?;
            drive::share(&Source::new(&protocol, PUBLISHER, &input, &seed), transport, &[], absent, watcher)
        })
    }
}
