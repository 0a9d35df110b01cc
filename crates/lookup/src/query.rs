//! A reader's queries to one edition, from indices, keys or weights to what they ask for.

use std::time::Instant;

use crossalign_error::Error;
use crossalign_field::{Machine, MachineWord};
use crossalign_numeric::{Array, LabelMatch, NumericError, entry_bytes, from_bytes, snapshot};
use crossalign_pir::{CLIENT, Filter, Records};
use crossalign_protocol::drivers::{Computed, Watcher};
use crossalign_protocol::{Absence, Sink};
use crossalign_run::{Assembly, Delivery, Hooks, Lacking, Report, ReportBuilder, Warning};
use crossalign_transport::Meter;

use crate::decoded::DecodedRows;
use crate::fingerprint::Fingerprints;
use crate::manifest::{KEYS, Manifest, NUMBERS, RECORDS};
use crate::parts::{Pass, QueryPass, Selectors};
use crate::table::{find_keys, keys_in};
use crate::table_size::TableSize;
use crate::{Database, PirError, Retrieved, Sum};

/// How many labels are looked up, if they are not the keys, to learn whether they are meant to be.
const PROBED_LABELS: usize = 8;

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
        pass: &mut dyn Pass,
        meter: &Meter,
        watcher: &dyn Watcher,
    ) -> Result<Computed, Error>;
}

pub(crate) struct QueryContext<'a> {
    backend: &'a mut dyn QueryBackend,
    manifest: Manifest,
    hooks: &'a Hooks,
    figures: ReportBuilder,
    /// The most servers that a table which was asked needs.
    threshold: usize,
}

impl<'a> QueryContext<'a> {
    pub(crate) fn new(backend: &'a mut dyn QueryBackend, hooks: &'a Hooks, start: Instant) -> Self {
        Self {
            manifest: backend.manifest().clone(),
            figures: ReportBuilder::new(start, 1, backend.manifest().width()),
            backend,
            hooks,
            threshold: 0,
        }
    }

    /// The index behind each text; `None` for a key that is missing.
    pub(crate) fn locate(
        &mut self,
        wanted: &[&str],
        by_index: bool,
    ) -> Result<Vec<Option<usize>>, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.records);
        let Some(keys) = self.manifest.table(KEYS).filter(|_| !by_index) else {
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
        match self.manifest.filter() {
            Some(filter) => self.probe(keys, filter, wanted),
            None => Ok(find_keys(&self.pick(keys, &[Some(0)])?[0], records, wanted)),
        }
    }

    fn probe(
        &mut self,
        size: TableSize,
        filter: Filter,
        keys: &[&str],
    ) -> Result<Vec<Option<usize>>, Error> {
        let probes = Vec::from_iter(keys.iter().map(|key| filter.probe(key)));
        let cells = Vec::from_iter(probes.iter().map(|probe| probe.cells.to_vec()));
        in_width!(size.setting.width, |W| {
            self.select(size, &cells, &|query, sum: &[W]| {
                filter.is_sum(sum).then(|| filter.index(&probes[query], sum))
            })
        })
    }

    /// [`Self::compare`] where the keys are secret. Labels that are other keys, or only some of the keys, show
    /// when a few are looked up. That is left out where it would spend a budget.
    fn compare_secret(
        &mut self,
        size: TableSize,
        filter: Filter,
        labels: &[&str],
    ) -> Result<bool, Error> {
        let stored = self.manifest.secret_keys().and_then(|keys| keys.fingerprints);
        let Some(stored) = stored.filter(|_| labels.len() == self.manifest.summed_rows()) else {
            return Ok(false);
        };
        let (given, name) =
            (Fingerprints::of(&filter.salt, labels.iter().copied()), self.manifest.name.clone());
        if given.in_order == stored.in_order {
            return Ok(true);
        }
        let is_free = self.backend.afford(usize::MAX).is_ok();
        let places = Vec::from_iter(
            (0..labels.len()).step_by(labels.len().div_ceil(PROBED_LABELS)).filter(|_| is_free),
        );
        let found =
            self.probe(size, filter, &Vec::from_iter(places.iter().map(|&place| labels[place])))?;
        let misplaced = places.iter().zip(&found).find(|&(&place, &index)| {
            index != Some(place) && labels.len() == self.manifest.records
        });
        match (
            given.in_any_order == stored.in_any_order || found.iter().any(Option::is_some),
            misplaced,
        ) {
            (false, _) => Ok(false),
            (true, Some((&place, _))) => Err(PirError::WeightLabels {
                name,
                position: place + 1,
                label: labels[place].into(),
            }
            .into()),
            (true, None) => Err(PirError::WeightOrder { name }.into()),
        }
    }

    /// Refuses labels that are keys in the wrong places, and says whether they are keys at all.
    /// Where there are no keys, labels that are all indices stand for them.
    pub(crate) fn compare(&mut self, labels: &[&str]) -> Result<bool, Error> {
        if let Some((size, filter)) = self.manifest.table(KEYS).zip(self.manifest.filter()) {
            return self.compare_secret(size, filter, labels);
        }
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

    /// The records at these indices. Where there is none, the query is made all the same.
    pub(crate) fn fetch(mut self, indices: &[Option<usize>]) -> Result<Retrieved, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.records);
        if let Some(index) = indices.iter().flatten().find(|&&index| index >= records) {
            return Err(PirError::OutOfRange { index: index.to_string(), name, records }.into());
        }
        self.backend.afford(indices.len())?;
        let records =
            self.pick(self.manifest.table(RECORDS).expect("there are always records"), indices)?;
        let records = Vec::from_iter(
            records.into_iter().zip(indices).filter_map(|(record, index)| index.map(|_| record)),
        );
        let rows = self.manifest.rows.as_ref().and_then(|rows| {
            let (dtype, bytes) = (rows.dtype.parse().ok()?, records.concat());
            from_bytes(
                dtype,
                &[
                    bytes.len().checked_div(rows.columns.checked_mul(entry_bytes(dtype))?)?,
                    rows.columns,
                ],
                &bytes,
            )
        });
        let (database, lacking, report) = self.finish(1, 0.0);
        Ok(Retrieved { records, rows, missing: Vec::new(), database, lacking, report })
    }

    pub(crate) fn sum(mut self, weights: &Array) -> Result<Sum, Error> {
        let (name, records) = (self.manifest.name.clone(), self.manifest.summed_rows());
        let numbers = self.manifest.numbers.as_ref();
        let Some((columns, (encoding, bound))) =
            numbers.and_then(|it| Some((it.columns, it.encoding(self.manifest.width())?)))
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
        let tables = Vec::from_iter(self.manifest.tables().filter(|size| size.table >= NUMBERS));
        for (step, &size) in tables.iter().enumerate() {
            let mut sums =
                Assembly { assembler: &mut assembler, lanes: size.lane..size.lane + size.lanes };
            in_width!(encoding.width, |W| self.ask::<W>(
                size,
                count,
                Selectors::Weights(&operand),
                &mut sums,
                [step, tables.len()]
            ))?;
        }
        let outcome = assembler.finish()?;
        let (database, lacking, report) = self.finish(encoding.lanes, outcome.error_bound);
        let warnings = outcome.swamped.then_some(Warning::Swamped).into_iter().collect();
        Ok(Sum { array: outcome.array, database, lacking, report, warnings })
    }

    /// Asks with a unit vector for each index, and with zeros where there is none.
    fn pick(&mut self, size: TableSize, indices: &[Option<usize>]) -> Result<Vec<Vec<u8>>, Error> {
        let rows = Vec::from_iter(indices.iter().map(|&index| Vec::from_iter(index)));
        in_width!(size.setting.width, |W| {
            // Both kinds of query fail alike, so that a retry does not show which it was.
            self.select(size, &rows, &|query, row: &[W]| match indices[query] {
                Some(index) => Records::unpack(W::WIDTH, index, row),
                None => row.iter().all(|&symbol| symbol == 0).then(Vec::new),
            })
        })
    }

    /// Asks for the sum of each list of `rows`, and has `read` check it and say what it holds.
    fn select<W: MachineWord, T>(
        &mut self,
        size: TableSize,
        rows: &[Vec<usize>],
        read: &dyn Fn(usize, &[W]) -> Option<T>,
    ) -> Result<Vec<T>, Error> {
        let mut decoded = DecodedRows::new(rows.len(), size.columns, read);
        self.ask(size, rows.len(), Selectors::Rows(rows), &mut decoded, [0, 1])?;
        Ok(decoded.records()?)
    }

    /// Asks in as few passes over the table as a server's memory allows.
    fn ask<W: MachineWord>(
        &mut self,
        size: TableSize,
        count: usize,
        selectors: Selectors,
        rows: &mut dyn Sink<Machine<W>>,
        [lane, lanes]: [usize; 2],
    ) -> Result<(), Error> {
        let most = size.queries_in_pass();
        self.threshold = self.threshold.max(size.threshold());
        for first in (0..count).step_by(most) {
            let mut pass = QueryPass {
                size,
                queries: first..count.min(first + most),
                selectors,
                rows,
                has_written: false,
            };
            let computed =
                self.backend.ask(&mut pass, &self.figures.meter, &self.hooks.watch(lane, lanes))?;
            self.figures.add(computed)?;
        }
        Ok(())
    }

    fn finish(self, lanes: usize, error_bound: f64) -> (Database, Vec<Lacking>, Report) {
        let (manifest, mut absent) = (self.manifest, self.backend.absent());
        absent.extend(self.figures.collected.damaged.iter().cloned());
        let mut report =
            self.figures.finish("pir", manifest.servers, self.threshold, error_bound, |counts| {
                vec![counts.iter().skip(CLIENT).sum()]
            });
        report.lanes = lanes;
        let lacking = Delivery::new(manifest.servers, &absent).lacking;
        (Database(manifest), lacking, report)
    }
}
