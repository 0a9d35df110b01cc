//! Plays the sources and the master of one owner's job.

use std::num::Wrapping;
use std::sync::Arc;
use std::time::Instant;

use crossalign_codec::Window;
use crossalign_error::Error;
use crossalign_field::{Field, Lane};
use crossalign_numeric::{Assembler, Operand};
use crossalign_plan::{JobSpec, with_protocol};
use crossalign_protocol::{InputReader, Protocol, ProtocolError, Strides, drivers};
use crossalign_transport::{Id, Meter, Transport};

use crate::{Assembly, Hooks, Product, ReportBuilder, Residues};

/// One owner's inputs as residues, and the way back.
pub struct Numbers<'a> {
    /// The factors.
    pub operands: &'a [Operand<'a>],
    /// Makes an empty result.
    pub assembler: &'a dyn Fn() -> Assembler,
}

/// The constant 1, for every item of a batch.
struct One;

impl<L: Lane> InputReader<L> for One {
    fn read(&self, _: usize, _: &Window, out: &mut [L::Word], strides: Strides) -> Wrapping<u64> {
        out.iter_mut().step_by(strides.lane).for_each(|word| *word = L::word(L::Element::ONE));
        Wrapping(0)
    }
}

/// Where a job's servers are.
pub trait Executor {
    /// The job's name.
    fn job(&self) -> Id;

    /// Calls `run` with a metered way to the servers of a protocol.
    fn host<L: Lane, T>(
        &self,
        protocol: &Arc<Protocol<L>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T;

    /// Ends a job that went well, and adds the traffic that only the servers saw.
    fn finish(&mut self, _meter: &Meter) {}
}

/// Runs a job that began at `start`.
///
/// # Errors
/// If an input changes, too few servers do their part, or the result is wrong or out of range.
pub fn compute(
    spec: &JobSpec,
    numbers: &Numbers,
    mut executor: impl Executor,
    hooks: &Hooks,
    start: Instant,
) -> Result<Product, Error> {
    let (mut assembler, mut figures) =
        ((numbers.assembler)(), ReportBuilder::new(start, spec.lanes, spec.plan.lane_width()));
    for lanes in spec.lane_groups() {
        let watcher = hooks.watch_lanes(&lanes, spec);
        let residues = |(index, operand)| Residues { operand, lanes: spec.lanes_of(index, &lanes) };
        let inputs: Vec<_> = numbers.operands.iter().enumerate().map(residues).collect();
        let mut result = Assembly { assembler: &mut assembler, lanes: spec.result_lanes(&lanes) };
        let computed = with_protocol!(spec.plan.protocol(executor.job(), lanes)?, |protocol| {
            let mut inputs: Vec<&dyn InputReader<_>> =
                inputs.iter().map(|input| input as _).collect();
            inputs.resize(protocol.schedule().sources(), &One);
            executor.host(&protocol, &figures.meter, |transport| {
                drivers::compute(&protocol, transport, &inputs, &mut result, &watcher)
            })
        });
        figures.add(computed.map_err(|error| match error {
            ProtocolError::InputChanged { input } => {
                Residues::explain(&numbers.operands[input], error)
            }
            ProtocolError::EveryServerNeeded { absent, .. } => {
                let down: Vec<usize> = absent.iter().map(|it| it.server).collect();
                ProtocolError::EveryServerNeeded { absent, instead: spec.plan.flags_without(&down) }
                    .into()
            }
            other => other.into(),
        })?)?;
    }
    executor.finish(&figures.meter);
    Ok(Product::new(assembler.finish()?, &spec.plan, figures, &[]))
}
