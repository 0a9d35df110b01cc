//! Runs a job once in each lane. This is the edge where the field is chosen.

use std::num::Wrapping;
use std::sync::Arc;
use std::time::Instant;

use crossalign_codec::Window;
use crossalign_field::{Field, Lane, residues, residues_mut};
use crossalign_numeric::{self as numeric, Assembler, NumericError};
use crossalign_protocol::{Decoded, Operand, Plausibility, Protocol, ProtocolError, Sink, drive};
use crossalign_transport::{Id, Meter, Transport};

use crate::progress::Hooks;
use crate::report::Tally;
use crate::{Error, Plan, Product};

/// Evaluates `$body` with the constant `$index` set to the lane's number.
macro_rules! in_lane {
    ($lane:expr, $index:ident => $body:expr) => {
        in_lane!($lane, $index => $body, 0 1 2 3)
    };
    ($lane:expr, $index:ident => $body:expr, $($number:literal)*) => {
        match $lane {
            $($number => {
                const $index: usize = $number;
                $body
            })*
            _ => unreachable!("there are four lanes"),
        }
    };
}
#[cfg(any(feature = "grpc", feature = "mpi", feature = "pir"))]
pub(crate) use in_lane;

/// An input, as the elements of any lane.
pub(crate) struct Residues<'a>(pub(crate) &'a numeric::Operand<'a>);

impl<const I: usize> Operand<Lane<I>> for Residues<'_> {
    fn read(
        &self,
        item: usize,
        window: &Window,
        out: &mut [Lane<I>],
        stride: usize,
    ) -> Wrapping<u64> {
        self.0.read(I, item, window.rows.clone(), window.cols.clone(), residues_mut(out), stride)
    }

    fn checksum(&self) -> Wrapping<u64> {
        self.0.checksum()
    }
}

impl Residues<'_> {
    /// Says which of the caller's inputs has changed, if that is the error.
    pub(crate) fn explain(&self, error: ProtocolError) -> Error {
        match error {
            ProtocolError::InputChanged { .. } => {
                NumericError::Changed { input: self.0.input() }.into()
            }
            other => other.into(),
        }
    }
}

/// The constant 1, for every item of a batch.
struct One;

impl<F: Field> Operand<F> for One {
    fn read(&self, _: usize, _: &Window, out: &mut [F], _: usize) -> Wrapping<u64> {
        out[0] = F::ONE;
        Wrapping(0)
    }
}

/// One owner's inputs as residues, and the way back.
pub(crate) struct Numbers<'a> {
    pub(crate) lanes: usize,
    pub(crate) operands: &'a [numeric::Operand<'a>],
    pub(crate) assembler: &'a dyn Fn() -> Assembler,
}

/// The result, taking the residues of one lane.
pub(crate) struct Assembly<'a> {
    pub(crate) assembler: &'a mut Assembler,
    pub(crate) lane: usize,
}

impl Sink<u64> for Assembly<'_> {
    fn check(&mut self, panel: &[Decoded<u64>]) -> Plausibility {
        let check = |Decoded { item, window, values, stride }: &Decoded<u64>| {
            let Window { rows, cols } = window.clone();
            match self.assembler.check(self.lane, *item, rows, cols, values, *stride) {
                numeric::Plausibility::Impossible => Plausibility::Impossible,
                numeric::Plausibility::Unknown => Plausibility::Unknown,
                numeric::Plausibility::Confirmed => Plausibility::Confirmed,
            }
        };
        panel.iter().map(check).min().unwrap_or(Plausibility::Confirmed)
    }

    fn write(&mut self, Decoded { item, window, values, stride }: &Decoded<u64>) {
        let Window { rows, cols } = window.clone();
        self.assembler.write(self.lane, *item, rows, cols, values, *stride);
    }
}

pub(crate) fn as_words<'a, const I: usize>(decoded: &Decoded<'a, Lane<I>>) -> Decoded<'a, u64> {
    let Decoded { item, ref window, values, stride } = *decoded;
    Decoded { item, window: window.clone(), values: residues(values), stride }
}

impl<const I: usize> Sink<Lane<I>> for Assembly<'_> {
    fn check(&mut self, panel: &[Decoded<Lane<I>>]) -> Plausibility {
        self.check(&Vec::from_iter(panel.iter().map(as_words)))
    }

    fn write(&mut self, decoded: &Decoded<Lane<I>>) {
        self.write(&as_words(decoded));
    }
}

/// Where a job's servers are.
pub(crate) trait Venue {
    /// The job's name.
    fn job(&self) -> Id;

    /// Calls `run` with a metered way to the servers of one lane.
    fn host<F: Field, T>(
        &self,
        lane: usize,
        protocol: &Arc<Protocol<F>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T;

    /// Ends a job that went well, and adds the traffic that only the servers saw.
    fn finish(&mut self, _meter: &Meter) {}
}

/// Plays the sources and the master of a job that began at `start`.
pub(crate) fn compute(
    plan: &Plan,
    numbers: &Numbers,
    mut venue: impl Venue,
    hooks: &Hooks,
    start: Instant,
) -> Result<Product, Error> {
    let inputs: Vec<Residues> = numbers.operands.iter().map(Residues).collect();
    let mut assembler = (numbers.assembler)();
    let mut tally = Tally::new(start, numbers.lanes);
    for lane in 0..numbers.lanes {
        let watcher = hooks.watch(lane, numbers.lanes);
        let mut result = Assembly { assembler: &mut assembler, lane };
        let computed = in_lane!(lane, I => {
            let protocol = plan.protocol::<Lane<I>>(venue.job(), I)?;
            let mut inputs: Vec<&dyn Operand<Lane<I>>> = inputs.iter().map(|input| input as _).collect();
            inputs.resize(plan.work.operands.len(), &One);
            venue.host(I, &protocol, &tally.meter, |transport| {
                drive::compute(&protocol, transport, &inputs, &mut result, &watcher)
            })
        });
        tally.add(computed.map_err(|error| match error {
            ProtocolError::InputChanged { input } => inputs[input].explain(error),
            other => other.into(),
        })?)?;
    }
    venue.finish(&tally.meter);
    Ok(Product::new(assembler.finish()?, plan, tally))
}
