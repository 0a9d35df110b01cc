//! Known answers: given the points and masks, the real roles must send exactly these messages.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};

use crossalign_codec::{Codec, Points};
use crossalign_field::{Field, LANE_MODULI, Lane, Matrix, Position, Uniform};
use crossalign_protocol::drive::LocalServers;
use crossalign_protocol::{Builder, Dealers, Master, Protocol, Source};
use crossalign_transport::{Body, Deal, Id, Party, Payload, Reply, Request};
use serde::Deserialize;

use super::Dice;
use super::fields::{F101, F65537, Goldilocks};

type Rows = Vec<Vec<String>>;

/// One case of a file of known answers. Elements are decimal strings, and matrices lists of rows.
#[derive(Debug, Deserialize)]
pub struct Case {
    modulus: String,
    params: HashMap<String, usize>,
    threshold: usize,
    alpha: Vec<String>,
    f: Vec<String>,
    /// By source, then batch item.
    inputs: Vec<Vec<Rows>>,
    /// By source, group and power of α.
    masks: Vec<Vec<Vec<Rows>>>,
    /// By source, server and group.
    shares: Vec<Vec<Vec<Rows>>>,
    noise: Vec<Rows>,
    answers: Vec<Rows>,
    output: Vec<Rows>,
}

impl Case {
    /// The parameter of this name.
    pub fn parameter(&self, name: &str) -> usize {
        self.params[name]
    }
}

/// A scheme that has known answers.
pub trait KnownAnswers {
    /// The scheme for a case, with the noise that the case uses.
    fn builder<F: Field>(case: &Case, points: Points<F>) -> Builder<F, impl Codec<F>>;
}

/// Checks the shares, noise space, answers and outputs of every case in a JSON list.
pub fn reproduce<K: KnownAnswers>(json: &str) {
    let cases: Vec<Case> = serde_json::from_str(json).expect("the file holds a list of cases");
    assert!(!cases.is_empty());
    for case in &cases {
        match case.modulus.as_str() {
            "101" => check::<K, F101>(case),
            "65537" => check::<K, F65537>(case),
            "18446744069414584321" => check::<K, Goldilocks>(case),
            lane if lane == LANE_MODULI[0].to_string() => check::<K, Lane<0>>(case),
            other => panic!("there is no field of {other} elements here"),
        }
    }
}

fn elements<'a, F: Field>(texts: impl IntoIterator<Item = &'a String>) -> Vec<F> {
    texts.into_iter().map(|text| text.parse().ok().expect("elements are decimal")).collect()
}

fn matrix<F: Field>(rows: &Rows) -> Matrix<F> {
    Matrix::from_vec(rows.len(), rows[0].len(), elements(rows.iter().flatten()))
}

fn payload<F: Field>(blocks: &[Rows]) -> Payload {
    Payload { words: F::into_words(elements(blocks.iter().flatten().flatten())), width: F::WORDS }
}

struct GivenMasks<'a>(&'a [Vec<Rows>]);

impl<F: Field> Uniform<F> for GivenMasks<'_> {
    fn fill(&self, at: Position, out: &mut [F]) {
        out.copy_from_slice(matrix(&self.0[at.block >> 16][at.block & 0xffff]).entries());
    }

    fn fingerprint(&self) -> [u8; 16] {
        [1; 16]
    }
}

fn check<K: KnownAnswers, F: Field>(case: &Case) {
    let points = Points::new(elements(&case.alpha), elements(&case.f)).expect("the points differ");
    let inputs: Vec<Vec<Matrix<F>>> =
        case.inputs.iter().map(|batch| batch.iter().map(matrix).collect()).collect();
    let shapes: Vec<_> = inputs.iter().map(|batch| batch[0].shape()).collect();
    let builder = K::builder(case, points).dealers(Dealers::Servers(1));
    let protocol = builder.build(case.output.len(), &shapes).expect("the job builds");
    assert_eq!(protocol.codec().answers().threshold(), case.threshold);

    let span = protocol.alignment();
    let mut columns: Vec<Vec<F>> = (0..span.cols()).map(|j| span.column(j)).collect();
    let noise: Vec<Matrix<F>> = case.noise.iter().map(matrix).collect();
    let entries = 0..noise[0].entries().len();
    columns.extend(entries.map(|at| noise.iter().map(|block| block.entries()[at]).collect()));
    let widened = Matrix::from_columns(span.rows(), &columns);
    assert_eq!(widened.rank(), span.rank(), "the noise of {:?}", case.params);

    let answers = answers(case, &protocol, &inputs);
    for mut dice in (0..8).map(Dice::new) {
        let shape = protocol.schedule().output();
        let mut results = vec![Matrix::zeros(shape.rows, shape.cols); case.output.len()];
        let mut master = Master::new(&protocol, &mut results);
        for server in dice.subset(case.threshold, protocol.servers()) {
            assert!(master.decode(0).is_err(), "too few answers were decoded");
            master.accept(server, 0, answers[server].clone()).expect("the answer is well formed");
        }
        master.decode(0).expect("there are enough answers");
        assert!(results.into_iter().eq(case.output.iter().map(matrix)), "{:?}", case.params);
    }
}

/// Has real servers answer from the sources' shares and the case's noise, checking both on the way.
fn answers<F: Field>(
    case: &Case,
    protocol: &Arc<Protocol<F>>,
    inputs: &[Vec<Matrix<F>>],
) -> Vec<Payload> {
    let servers = LocalServers::start(protocol, |network| network);
    let call = |server: usize, request: Request| {
        let (reply, replied) = mpsc::channel();
        servers.transport().send(server, request, Box::new(move |outcome| _ = reply.send(outcome)));
        replied.recv().expect("every request ends").expect("the server accepts")
    };
    let everyone: Vec<usize> = (0..protocol.servers()).collect();
    for (index, input) in inputs.iter().enumerate() {
        let masks = GivenMasks(&case.masks[index]);
        let shares = Source::new(protocol, index, input, &masks).shares(0, &everyone);
        for (server, request) in shares.expect("the input stays the same").into_iter().enumerate() {
            let known = payload::<F>(&case.shares[index][server]);
            assert_eq!(request.body.payload(), Some(&known), "the shares of {:?}", case.params);
            call(server, request);
        }
    }
    let (dealer, id) = (Party::Server(0), Id::default());
    let answer = |&server: &usize| {
        let (deal, noise) = (Deal { id, dealers: [dealer].into() }, &case.noise[server..=server]);
        let part = Body::Noise { deal, run: id, panel: 0, payload: payload::<F>(noise) };
        call(server, protocol.request(dealer, part));
        let ask = protocol.request(Party::Master, Body::Answer { deal: id, panel: 0, settled: 0 });
        let Reply::Answer { payload: answer, .. } = call(server, ask) else { panic!("no answer") };
        let known = payload::<F>(&case.answers[server..=server]);
        assert_eq!(answer, known, "the answers of {:?}", case.params);
        answer
    };
    everyone.iter().map(answer).collect()
}
