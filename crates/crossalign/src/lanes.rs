//! Runs a job once in each lane. This is the edge where the field is chosen.

use std::sync::Arc;
use std::time::Instant;

use crossalign_codec::Window;
use crossalign_field::{Field, Lane, residues, residues_mut};
use crossalign_numeric::{self as numeric, Assembler};
use crossalign_protocol::{Operand, Protocol, Sink, drive};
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
    fn read(&self, item: usize, window: &Window, out: &mut [Lane<I>], stride: usize) {
        self.0.read(I, item, window.rows.clone(), window.cols.clone(), residues_mut(out), stride);
    }
}

/// The constant 1, for every item of a batch.
struct One;

impl<F: Field> Operand<F> for One {
    fn read(&self, _: usize, _: &Window, out: &mut [F], _: usize) {
        out[0] = F::ONE;
    }
}

/// One owner's inputs as residues, and the way back.
pub(crate) struct Numbers<'a> {
    pub(crate) lanes: usize,
    pub(crate) operands: &'a [numeric::Operand<'a>],
    pub(crate) assembler: Assembler,
}

/// The result, taking the elements of any lane.
pub(crate) struct Assembly(pub(crate) Assembler);

impl<const I: usize> Sink<Lane<I>> for Assembly {
    fn write(&mut self, item: usize, window: &Window, values: &[Lane<I>], stride: usize) {
        self.0.write(I, item, window.rows.clone(), window.cols.clone(), residues(values), stride);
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
    numbers: Numbers,
    mut venue: impl Venue,
    hooks: &Hooks,
    start: Instant,
) -> Result<Product, Error> {
    let inputs: Vec<Residues> = numbers.operands.iter().map(Residues).collect();
    let mut result = Assembly(numbers.assembler);
    let mut tally = Tally::new(start, numbers.lanes);
    for lane in 0..numbers.lanes {
        let watcher = hooks.watch(lane, numbers.lanes);
        let computed = in_lane!(lane, I => {
            let protocol = plan.protocol::<Lane<I>>(venue.job(), I)?;
            let mut inputs: Vec<&dyn Operand<Lane<I>>> = inputs.iter().map(|input| input as _).collect();
            inputs.resize(plan.work.operands.len(), &One);
            venue.host(I, &protocol, &tally.meter, |transport| {
                drive::compute(&protocol, transport, &inputs, &mut result, &watcher)
            })?
        });
        tally.add(computed);
    }
    venue.finish(&tally.meter);
    Ok(Product::new(result.0.finish()?, plan, tally))
}
