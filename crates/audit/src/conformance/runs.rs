//! Whole jobs on random parameters, through the real roles.

use std::sync::Arc;

use crossalign_field::{Field, Lane, Matrix, Shape};
use crossalign_protocol::drive::{LocalServers, compute};
use crossalign_protocol::{Dealers, Operand, Protocol, ProtocolError};
use crossalign_transport::{Fault, Faulty, Meter, Reading};

use super::fields::{Bn254, F101, Goldilocks};
use super::{Dice, Ratio, Subject};

/// A subject with servers and data drawn for it.
struct Trial<S, F> {
    subject: S,
    protocol: Arc<Protocol<F>>,
    /// By source, then batch item.
    inputs: Vec<Vec<Matrix<F>>>,
}

/// What a trial's data must be like.
#[derive(Clone, Copy, PartialEq)]
enum Data {
    /// Any shapes and batch, in tiny panels, under any dealers.
    Ragged,
    /// Nothing needs padding, and one server deals.
    Even,
}

impl<S: Subject, F: Field> Trial<S, F> {
    fn draw(dice: &mut Dice, data: Data) -> Self {
        let subject = S::draw(dice);
        let spare = if subject.tolerates_stragglers() { dice.roll(0..=3) } else { 0 };
        let builder =
            || subject.builder::<F>(subject.threshold() + spare).expect("the code builds");
        let smallest = builder().build(1, &subject.shapes(&mut || 1)).expect("the job builds");
        let (layout, colluding) = (smallest.codec().layout(), smallest.codec().colluding());
        let (builder, batch, shapes) = match data {
            Data::Ragged => {
                let ways = [Dealers::Servers(colluding + 1), Dealers::Servers(1), Dealers::Sources];
                let builder = builder().dealers(ways[dice.roll(0..=2)]);
                let builder = builder.panels(dice.roll(3..=40), dice.roll(1..=3));
                let batch = dice.roll(1..=2 * layout.items() + 1);
                (builder, batch, subject.shapes(&mut || dice.roll(1..=7)))
            }
            Data::Even => {
                let parts = layout.inputs.iter().flat_map(|grid| [grid.rows, grid.cols]);
                let unit =
                    (1..).find(|unit| parts.clone().all(|part| unit % part == 0)).unwrap_or(1);
                let batch = layout.items() * dice.roll(1..=2);
                let shapes = subject.shapes(&mut || unit * dice.roll(1..=2));
                (builder().dealers(Dealers::Servers(1)), batch, shapes)
            }
        };
        let mut input = |&shape: &Shape| (0..batch).map(|_| dice.matrix(shape)).collect();
        let inputs = shapes.iter().map(&mut input).collect();
        let protocol = builder.build(batch, &shapes).expect("the job builds");
        Self { subject, protocol, inputs }
    }

    fn spare(&self) -> usize {
        self.protocol.servers() - self.subject.threshold()
    }

    /// Runs with these servers down, and checks the result if there is one.
    fn run(&self, down: &[usize]) -> Result<Reading, ProtocolError> {
        let mut faults = vec![Fault::default(); self.protocol.servers()];
        down.iter().for_each(|&server| faults[server] = Fault::down());
        let meter = Meter::default();
        let wrap = |network| meter.wrap(Faulty::new(network, faults));
        let servers = LocalServers::start(&self.protocol, wrap);
        let inputs: Vec<&dyn Operand<F>> = self.inputs.iter().map(|input| input as _).collect();
        let Shape { rows, cols } = self.protocol.schedule().output();
        let mut results = vec![Matrix::zeros(rows, cols); self.inputs[0].len()];
        compute(&self.protocol, servers.transport(), &inputs, &mut results, &())?;
        for (item, result) in results.iter().enumerate() {
            let operands: Vec<&Matrix<F>> = self.inputs.iter().map(|input| &input[item]).collect();
            let plain = self.subject.plain(&operands);
            assert_eq!(result.entries(), plain.entries(), "{:?} without {down:?}", self.subject);
        }
        Ok(meter.read())
    }
}

/// Any parameters, shapes, field and responders give the plain result.
pub fn products<S: Subject>() {
    fn over<S: Subject, F: Field>(cases: std::ops::Range<u8>) {
        for mut dice in cases.map(Dice::new) {
            let trial = Trial::<S, F>::draw(&mut dice, Data::Ragged);
            let down = dice.subset(trial.spare(), trial.protocol.servers());
            if let Err(error) = trial.run(&down) {
                panic!("{:?} without {down:?}: {error}", trial.subject);
            }
        }
    }
    over::<S, Lane<0>>(0..40);
    over::<S, F101>(40..52);
    over::<S, Goldilocks>(52..58);
    over::<S, Bn254>(58..62);
}

/// One server fewer than the stated threshold is refused, both to build and to decode.
pub fn too_few_answers<S: Subject>() {
    for mut dice in (0..16).map(Dice::new) {
        let trial = Trial::<S, Lane<0>>::draw(&mut dice, Data::Ragged);
        let subject = &trial.subject;
        assert!(subject.builder::<Lane<0>>(subject.threshold() - 1).is_err(), "{subject:?}");
        let mut down = dice.subset(trial.spare() + 1, trial.protocol.servers());
        down.sort_unstable();
        match trial.run(&down) {
            Err(
                ProtocolError::TooFewAnswers { absent, .. }
                | ProtocolError::EveryServerNeeded { absent },
            ) => assert!(absent.iter().map(|gone| gone.server).eq(down), "{subject:?}"),
            other => panic!("{subject:?} without {down:?}: {other:?}"),
        }
    }
}

/// The elements counted at the transport are exactly the stated ones.
pub fn costs<S: Subject>() {
    for mut dice in (0..16).map(Dice::new) {
        let trial = Trial::<S, Lane<0>>::draw(&mut dice, Data::Even);
        let reading = trial.run(&[]).expect("every server is up");
        let stated = trial.subject.costs(trial.protocol.servers());
        let check = |what: &str, metered: u64, (above, below): Ratio, shape: Shape| {
            let elements = trial.inputs[0].len() * shape.area();
            assert_eq!(metered as usize * below, above * elements, "{what} of {:?}", trial.subject);
        };
        for (source, input) in trial.inputs.iter().enumerate() {
            check("upload", reading.upload[source], stated.upload[source], input[0].shape());
        }
        let output = trial.protocol.schedule().output();
        check("server traffic", reading.between_servers, stated.between_servers, output);
        check("download", reading.download, stated.download, output);
    }
}

/// The audit passes whenever X is at least 1, and finds the inputs exposed when it is 0.
pub fn secrecy<S: Subject>() {
    for mut dice in (0..24).map(Dice::new) {
        let subject = S::draw(&mut dice);
        let spare = if subject.tolerates_stragglers() { dice.roll(0..=2) } else { 0 };
        let builder = subject.builder::<Lane<0>>(subject.threshold() + spare);
        let protocol = builder.expect("the code builds").build(1, &subject.shapes(&mut || 1));
        let protocol = protocol.expect("the job builds");
        let found = crate::audit(&protocol).expect("there is randomness");
        let masked = protocol.codec().colluding() > 0;
        assert!(found.noise_vanishes && found.servers == masked, "{subject:?}: {found:?}");
        let coalition = found.master_with_servers || !subject.resists_master_with_servers();
        assert!(!masked || (found.master && coalition), "{subject:?}: {found:?}");
    }
}
