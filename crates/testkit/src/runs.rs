//! Whole jobs on random parameters, through the real roles.

use std::sync::Arc;

use crossalign_field::{Ark, Lane, Matrix, Narrow, Shape, Wide};
use crossalign_protocol::drivers::{LocalServers, compute};
use crossalign_protocol::{Dealing, InputReader, Protocol, ProtocolError};
use crossalign_transport::{Fault, Faulty, Meter, Reading, Volume};

use crate::fields::{Bn254, F101, Goldilocks};
use crate::{Ratio, Subject, TestRng};

/// A subject with servers and data drawn for it.
struct Trial<S, L: Lane> {
    lane: L,
    subject: S,
    protocol: Arc<Protocol<L>>,
    /// By source, then batch item.
    inputs: Vec<Vec<Matrix<L::Word>>>,
}

/// What a trial's data must be like.
#[derive(Clone, Copy, PartialEq)]
enum Data {
    /// Any shapes and batch, in tiny panels, under any dealers, mostly with seeds.
    Ragged,
    /// Nothing needs padding, and one server deals.
    Even,
}

impl<S: Subject, L: Lane> Trial<S, L> {
    fn draw(lane: L, rng: &mut TestRng, data: Data) -> Self {
        let subject = S::draw(rng);
        let spare = if subject.tolerates_stragglers() { rng.roll(0..=3) } else { 0 };
        let builder = || {
            lane.enter(|| subject.builder(subject.threshold() + spare)).expect("the code builds")
        };
        let smallest =
            builder().build(&[lane], 1, &subject.shapes(&mut || 1)).expect("the job builds");
        let (layout, colluding) =
            smallest.codes()[0].with_codec(|it| (it.layout(), it.colluding()));
        let (builder, batch, shapes) = match data {
            Data::Ragged => {
                let ways = [Dealing::Servers(colluding + 1), Dealing::Servers(1), Dealing::Sources];
                let builder = builder().dealers(ways[rng.roll(0..=2)]).seeds(rng.roll(0..=2) > 0);
                let builder = builder.panels(rng.roll(3..=40), rng.roll(1..=3));
                let batch = rng.roll(1..=2 * layout.items() + 1);
                (builder, batch, subject.shapes(&mut || rng.roll(1..=7)))
            }
            Data::Even => {
                let parts = layout.inputs.iter().flat_map(|grid| [grid.rows, grid.cols]);
                let unit =
                    (1..).find(|unit| parts.clone().all(|part| unit % part == 0)).unwrap_or(1);
                let batch = layout.items() * rng.roll(1..=2);
                let shapes = subject.shapes(&mut || unit * rng.roll(1..=2));
                (builder().dealers(Dealing::Servers(1)).seeds(rng.roll(0..=1) > 0), batch, shapes)
            }
        };
        let mut input = |&shape: &Shape| (0..batch).map(|_| rng.matrix(&lane, shape)).collect();
        let inputs = shapes.iter().map(&mut input).collect();
        let protocol = builder.build(&[lane], batch, &shapes).expect("the job builds");
        Self { lane, subject, protocol, inputs }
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
        let inputs: Vec<&dyn InputReader<L>> = self.inputs.iter().map(|input| input as _).collect();
        let Shape { rows, cols } = self.protocol.schedule().output();
        let mut results = vec![Matrix::zeros(rows, cols); self.inputs[0].len()];
        compute(&self.protocol, servers.transport(), &inputs, &mut results, &())?;
        for (item, result) in results.iter().enumerate() {
            let operands: Vec<_> =
                self.inputs.iter().map(|input| input[item].map(L::element)).collect();
            let plain = self.lane.enter(|| self.subject.plain(&Vec::from_iter(&operands)));
            assert_eq!(
                result.map(L::element).entries(),
                plain.entries(),
                "{:?} without {down:?}",
                self.subject
            );
        }
        Ok(meter.read())
    }
}

/// Any parameters, shapes, field and responders give the plain result.
pub fn products<S: Subject>() {
    fn over<S: Subject, L: Lane>(lane: L, cases: std::ops::Range<u8>) {
        for mut rng in cases.map(TestRng::new) {
            let trial = Trial::<S, L>::draw(lane, &mut rng, Data::Ragged);
            let down = rng.subset(trial.spare(), trial.protocol.servers());
            if let Err(error) = trial.run(&down) {
                panic!("{:?} without {down:?}: {error}", trial.subject);
            }
        }
    }
    over::<S, _>(Narrow::new(0), 0..24);
    over::<S, _>(Wide::new(0), 24..40);
    over::<S, _>(Ark::<F101>::default(), 40..52);
    over::<S, _>(Ark::<Goldilocks>::default(), 52..58);
    over::<S, _>(Ark::<Bn254>::default(), 58..62);
}

/// One server fewer than the stated threshold is refused, both to build and to decode.
pub fn too_few_answers<S: Subject>() {
    for mut rng in (0..16).map(TestRng::new) {
        let trial = Trial::<S, _>::draw(Wide::new(0), &mut rng, Data::Ragged);
        let subject = &trial.subject;
        assert!(subject.builder::<Goldilocks>(subject.threshold() - 1).is_err(), "{subject:?}");
        let mut down = rng.subset(trial.spare() + 1, trial.protocol.servers());
        down.sort_unstable();
        match trial.run(&down) {
            Err(
                ProtocolError::TooFewAnswers { absent, .. }
                | ProtocolError::EveryServerNeeded { absent, .. },
            ) => assert!(absent.iter().map(|gone| gone.server).eq(down), "{subject:?}"),
            other => panic!("{subject:?} without {down:?}: {other:?}"),
        }
    }
}

/// The elements counted at the transport are exactly the stated ones.
pub fn costs<S: Subject>() {
    for mut rng in (0..16).map(TestRng::new) {
        let trial = Trial::<S, _>::draw(Wide::new(0), &mut rng, Data::Even);
        let reading = trial.run(&[]).expect("every server is up");
        let stated = trial.subject.costs(trial.protocol.servers());
        let check = |what: &str, metered: Volume, (above, below): Ratio, shape: Shape| {
            let elements = trial.inputs[0].len() * shape.area();
            assert_eq!(
                metered.elements as usize * below,
                above * elements,
                "{what} of {:?}",
                trial.subject
            );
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
    for mut rng in (0..24).map(TestRng::new) {
        let subject = S::draw(&mut rng);
        let spare = if subject.tolerates_stragglers() { rng.roll(0..=2) } else { 0 };
        let lane = Narrow::new(0);
        let builder = lane.enter(|| subject.builder(subject.threshold() + spare));
        let protocol = builder.expect("the code builds").seeds(true).build(
            &[lane],
            1,
            &subject.shapes(&mut || 1),
        );
        let protocol = protocol.expect("the job builds");
        let found = crossalign_audit::audit(&protocol).expect("there is randomness");
        let masked = protocol.codes()[0].with_codec(|codec| codec.colluding()) > 0;
        assert!(found.noise_vanishes && found.servers == masked, "{subject:?}: {found:?}");
        let coalition = found.master_with_servers || !subject.resists_master_with_servers();
        assert!(!masked || (found.master && coalition), "{subject:?}: {found:?}");
    }
}
