//! A reader's queries to one edition, from indices, keys or weights to what they ask for.

use std::ops::Range;
use std::time::Instant;

use crossalign_numeric::{from_bytes, snapshot};
use crossalign_pir::CLIENT;
use crossalign_protocol::drive::{Computed, Watcher};
use crossalign_protocol::{Absence, Sink};
use crossalign_transport::Meter;

use super::manifest::{Extent, KEYS, Manifest, NUMBERS, RECORDS};
use super::parts::{Pass, Read};
use super::picked::Picked;
use super::table::find_keys;
use super::{Database, PirError, Retrieved, Sum};
use crate::lanes::Assembly;
use crate::progress::Hooks;
use crate::report::Tally;
use crate::{Array, Delivery, Error, Lacking, NumericError, Report, Warning};

/// One edition, ready to be asked.
pub(super) trait Open {
    fn manifest(&self) -> &Manifest;

    fn absent(&self) -> Vec<Absence>;

    /// Refuses so many queries, before any is sent, if they are past the reader's budget.
    fn afford(&self, _count: usize) -> Result<(), PirError> {
        Ok(())
    }

    fn ask(&mut self, pass: Pass, meter: &Meter, watcher: &dyn Watcher) -> Result<Computed, Error>;
}

pub(super) struct Visit<'a> {
    open: &'a mut dyn Open,
    manifest: Manifest,
    hooks: &'a Hooks,
    tally: Tally,
}

impl<'a> Visit<'a> {
    pub(super) fn new(open: &'a mut dyn Open, hooks: &'a Hooks, start: Instant) -> Self {
        Self { manifest: open.manifest().clone(), open, hooks, tally: Tally::new(start, 1) }
    }

    /// The index behind each text; `None` for a key that is missing.
    pub(super) fn locate(&mut self, wanted: &[&str]) -> Result<Vec<Option<usize>>, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.records);
        let Some(keys) = self.manifest.table(KEYS) else {
            let index = |&text: &&str| match text.parse() {
                Ok(index) => Ok(Some(index)),
                Err(_)
                    if text
                        .trim_start_matches('-')
                        .parse::<f64>()
                        .is_ok_and(|it| it.fract() == 0.0)
                        && !text.contains('.') =>
                {
                    Err(PirError::OutOfRange { index: text.into(), name: name.clone(), records })
                }
                Err(_) => Err(PirError::NotAnIndex { text: text.into(), name: name.clone() }),
            };
            return Ok(wanted.iter().map(index).collect::<Result<_, _>>()?);
        };
        self.open.afford(wanted.len())?;
        Ok(find_keys(&self.pick(keys, &[Some(0)])?[0], records, wanted))
    }

    /// Refuses labels that are keys in the wrong places, and says whether they are keys at all.
    /// Where there are no keys, labels that are all indices stand for them.
    pub(super) fn compare(&mut self, labels: &[&str]) -> Result<bool, Error> {
        let records = self.manifest.records;
        let places = match self.manifest.table(KEYS) {
            Some(keys) => find_keys(&self.pick(keys, &[Some(0)])?[0], records, labels),
            None => {
                let index = |label: &&str| label.parse().ok().filter(|&index| index < records);
                let places: Vec<_> = labels.iter().map(index).collect();
                if places.contains(&None) {
                    return Ok(false);
                }
                places
            }
        };
        match (0..labels.len()).find(|&index| places[index] != Some(index)) {
            Some(_) if places.iter().all(Option::is_none) => Ok(false),
            Some(index) => {
                let (name, label) = (self.manifest.name.clone(), labels[index].into());
                Err(PirError::WeightLabels { name, position: index + 1, label }.into())
            }
            None => Ok(true),
        }
    }

    pub(super) fn fetch(mut self, indices: &[Option<usize>]) -> Result<Retrieved, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.records);
        if let Some(index) = indices.iter().flatten().find(|&&index| index >= records) {
            return Err(PirError::OutOfRange { index: index.to_string(), name, records }.into());
        }
        self.open.afford(indices.len())?;
        let records =
            self.pick(self.manifest.table(RECORDS).expect("there are always records"), indices)?;
        let rows = self.manifest.rows.as_ref().and_then(|rows| {
            from_bytes(rows.dtype.parse().ok()?, &[records.len(), rows.columns], &records.concat())
        });
        let (database, lacking, report) = self.finish(1, 0.0);
        Ok(Retrieved { records, rows, database, lacking, report })
    }

    pub(super) fn sum(mut self, weights: &Array) -> Result<Sum, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.records);
        let numbers = self.manifest.numbers.as_ref();
        let Some((columns, (weighing, bound))) =
            numbers.and_then(|it| Some((it.columns, it.weighing()?)))
        else {
            return Err(PirError::NoNumbers { name }.into());
        };
        let weights = match *weights.shape() {
            [len] | [_, len] if len == records => weights.clone(),
            [len, 1] if len == records => weights.clone().transpose(),
            _ => {
                return Err(
                    PirError::Weights { shape: weights.shape().into(), name, records }.into()
                );
            }
        };
        let weights = snapshot(&weights)?;
        let (operand, mut assembler) =
            weighing.weigh(&weights, [records, columns], &bound).map_err(|error| match error {
                NumericError::PastBound { position, bound, .. } => {
                    PirError::WeightBound { position, bound, name }.into()
                }
                other => Error::from(other),
            })?;
        let count = weights.len() / records;
        self.open.afford(count)?;
        for lane in 0..weighing.lanes {
            let extent = self.manifest.table(NUMBERS + lane).expect("each lane is a table");
            let read = |rows, cols, out: &mut [u64], stride| {
                operand.read(lane, 0, rows, cols, out, stride);
            };
            let mut sums = Assembly { assembler: &mut assembler, lane };
            self.ask(extent, count, &read, &mut sums, [lane, weighing.lanes])?;
        }
        let outcome = assembler.finish()?;
        let (database, lacking, report) = self.finish(weighing.lanes, outcome.error_bound);
        let warnings = outcome.swamped.then_some(Warning::Swamped).into_iter().collect();
        Ok(Sum { array: outcome.array, database, lacking, report, warnings })
    }

    /// Asks with a unit vector for each index, and with zeros where there is none.
    fn pick(&mut self, extent: Extent, indices: &[Option<usize>]) -> Result<Vec<Vec<u8>>, Error> {
        let units =
            |queries: Range<usize>, records: Range<usize>, out: &mut [u64], stride: usize| {
                for (index, out) in indices[queries].iter().zip(out.chunks_mut(stride)) {
                    if let Some(index) = index.filter(|index| records.contains(index)) {
                        out[index - records.start] = 1;
                    }
                }
            };
        let mut picked = Picked::new(indices, extent.columns);
        self.ask(extent, indices.len(), &units, &mut picked, [0, 1])?;
        Ok(picked.records()?)
    }

    /// Asks in as few passes over the table as a server's memory allows.
    fn ask(
        &mut self,
        extent: Extent,
        count: usize,
        weights: Read,
        rows: &mut dyn Sink<u64>,
        [lane, lanes]: [usize; 2],
    ) -> Result<(), Error> {
        let most = self.manifest.queries_in_pass(extent);
        for first in (0..count).step_by(most) {
            let queries = first..count.min(first + most);
            let pass = Pass { extent, queries, weights, rows, has_written: false };
            let computed =
                self.open.ask(pass, &self.tally.meter, &self.hooks.watch(lane, lanes))?;
            self.tally.add(computed)?;
        }
        Ok(())
    }

    fn finish(self, lanes: usize, error_bound: f64) -> (Database, Vec<Lacking>, Report) {
        let (manifest, mut absent) = (self.manifest, self.open.absent());
        absent.extend(self.tally.collected.damaged.iter().cloned());
        let mut report =
            self.tally.report_of("pir", manifest.servers, manifest.threshold(), error_bound);
        report.elements.upload = vec![report.elements.upload.get(CLIENT).copied().unwrap_or(0)];
        report.lanes = lanes;
        let lacking = Delivery::new(manifest.servers, &absent).lacking;
        (Database(manifest), lacking, report)
    }
}
