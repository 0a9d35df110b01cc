//! A reader's queries to one edition, from indices, keys or weights to what they ask for.

use std::ops::Range;
use std::time::Instant;

use crossalign_numeric::{Array, LabelMatch, NumericError, from_bytes, snapshot};
use crossalign_pir::CLIENT;
use crossalign_protocol::drivers::{Computed, Watcher};
use crossalign_protocol::{Absence, Sink};
use crossalign_transport::Meter;

use crate::decoded::DecodedRecords;
use crate::manifest::{KEYS, Manifest, NUMBERS, RECORDS, TableSize};
use crate::parts::{QueryPass, ReadRows};
use crate::table::{find_keys, keys_in};
use crate::{Database, PirError, Retrieved, Sum};
use crossalign_error::Error;
use crossalign_field::Wide;
use crossalign_run::Assembly;
use crossalign_run::Hooks;
use crossalign_run::ReportBuilder;
use crossalign_run::{Delivery, Lacking, Report, Warning};

/// One edition, ready to be asked.
pub(crate) trait QueryBackend {
    fn manifest(&self) -> &Manifest;

    fn absent(&self) -> Vec<Absence>;

    /// Refuses so many queries, before any is sent, if they are past the reader's budget.
    fn afford(&self, _count: usize) -> Result<(), PirError> {
        Ok(())
    }

    fn ask(
        &mut self,
        pass: QueryPass,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Computed, Error>;
}

pub(crate) struct QueryContext<'a> {
    backend: &'a mut dyn QueryBackend,
    manifest: Manifest,
    hooks: &'a Hooks,
    figures: ReportBuilder,
}

impl<'a> QueryContext<'a> {
    pub(crate) fn new(backend: &'a mut dyn QueryBackend, hooks: &'a Hooks, start: Instant) -> Self {
        Self {
            manifest: backend.manifest().clone(),
            backend,
            hooks,
            figures: ReportBuilder::new(start, 1, crossalign_field::LaneWidth::Wide),
        }
    }

    /// The index behind each text; `None` for a key that is missing.
    pub(crate) fn locate(&mut self, wanted: &[&str]) -> Result<Vec<Option<usize>>, Error> {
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
        self.backend.afford(wanted.len())?;
        Ok(find_keys(&self.pick(keys, &[Some(0)])?[0], records, wanted))
    }

    /// Refuses labels that are keys in the wrong places, and says whether they are keys at all.
    /// Where there are no keys, labels that are all indices stand for them.
    pub(crate) fn compare(&mut self, labels: &[&str]) -> Result<bool, Error> {
        let records = self.manifest.records;
        let outcome = match self.manifest.table(KEYS) {
            Some(keys) => {
                let list = &self.pick(keys, &[Some(0)])?[0];
                let labels = Vec::from_iter(labels.iter().map(|label| label.as_bytes()));
                LabelMatch::of(&labels, &Vec::from_iter(keys_in(list, records)))
            }
            None => {
                let index = |label: &&str| label.parse().ok().filter(|&index| index < records);
                let indices: Option<Vec<usize>> = labels.iter().map(index).collect();
                indices.map_or(LabelMatch::Unrelated, |it| {
                    LabelMatch::of(&it, &Vec::from_iter(0..records))
                })
            }
        };
        match outcome {
            LabelMatch::Conflict { position, .. } => {
                let (name, label) = (self.manifest.name.clone(), labels[position].into());
                Err(PirError::WeightLabels { name, position: position + 1, label }.into())
            }
            outcome => Ok(outcome == LabelMatch::Same && labels.len() == records),
        }
    }

    pub(crate) fn fetch(mut self, indices: &[Option<usize>]) -> Result<Retrieved, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.records);
        if let Some(index) = indices.iter().flatten().find(|&&index| index >= records) {
            return Err(PirError::OutOfRange { index: index.to_string(), name, records }.into());
        }
        self.backend.afford(indices.len())?;
        let records =
            self.pick(self.manifest.table(RECORDS).expect("there are always records"), indices)?;
        let rows = self.manifest.rows.as_ref().and_then(|rows| {
            from_bytes(rows.dtype.parse().ok()?, &[records.len(), rows.columns], &records.concat())
        });
        let (database, lacking, report) = self.finish(1, 0.0);
        Ok(Retrieved { records, rows, database, lacking, report })
    }

    pub(crate) fn sum(mut self, weights: &Array) -> Result<Sum, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.records);
        let numbers = self.manifest.numbers.as_ref();
        let Some((columns, (encoding, bound))) =
            numbers.and_then(|it| Some((it.columns, it.encoding()?)))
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
            encoding.weigh(&weights, [records, columns], &bound).map_err(|error| match error {
                NumericError::PastBound { position, bound, .. } => {
                    PirError::WeightBound { position, bound, name }.into()
                }
                other => Error::from(other),
            })?;
        let count = weights.len() / records;
        self.backend.afford(count)?;
        for lane in 0..encoding.lanes {
            let size = self.manifest.table(NUMBERS + lane).expect("each lane is a table");
            let read = |rows, cols, out: &mut [u64], stride| {
                crate::parts::read_lane(&operand, lane, rows, cols, out, stride);
            };
            let mut sums = Assembly { assembler: &mut assembler, lanes: lane..lane + 1 };
            self.ask(size, count, &read, &mut sums, [lane, encoding.lanes])?;
        }
        let outcome = assembler.finish()?;
        let (database, lacking, report) = self.finish(encoding.lanes, outcome.error_bound);
        let warnings = outcome.swamped.then_some(Warning::Swamped).into_iter().collect();
        Ok(Sum { array: outcome.array, database, lacking, report, warnings })
    }

    /// Asks with a unit vector for each index, and with zeros where there is none.
    fn pick(&mut self, size: TableSize, indices: &[Option<usize>]) -> Result<Vec<Vec<u8>>, Error> {
        let units =
            |queries: Range<usize>, records: Range<usize>, out: &mut [u64], stride: usize| {
                for (index, out) in indices[queries].iter().zip(out.chunks_mut(stride)) {
                    if let Some(index) = index.filter(|index| records.contains(index)) {
                        out[index - records.start] = 1;
                    }
                }
            };
        let mut decoded = DecodedRecords::new(indices, size.columns);
        self.ask(size, indices.len(), &units, &mut decoded, [0, 1])?;
        Ok(decoded.records()?)
    }

    /// Asks in as few passes over the table as a server's memory allows.
    fn ask(
        &mut self,
        size: TableSize,
        count: usize,
        weights: ReadRows,
        rows: &mut dyn Sink<Wide>,
        [lane, lanes]: [usize; 2],
    ) -> Result<(), Error> {
        let most = self.manifest.queries_in_pass(size);
        for first in (0..count).step_by(most) {
            let queries = first..count.min(first + most);
            let pass = QueryPass { size, queries, weights, rows, has_written: false };
            let computed =
                self.backend.ask(pass, &self.figures.meter, &self.hooks.watch(lane, lanes))?;
            self.figures.add(computed)?;
        }
        Ok(())
    }

    fn finish(self, lanes: usize, error_bound: f64) -> (Database, Vec<Lacking>, Report) {
        let (manifest, mut absent) = (self.manifest, self.backend.absent());
        absent.extend(self.figures.collected.damaged.iter().cloned());
        let mut report = self.figures.finish(
            "pir",
            manifest.servers,
            manifest.threshold(),
            error_bound,
            |counts| vec![counts.get(CLIENT).copied().unwrap_or(0)],
        );
        report.lanes = lanes;
        let lacking = Delivery::new(manifest.servers, &absent).lacking;
        (Database(manifest), lacking, report)
    }
}
