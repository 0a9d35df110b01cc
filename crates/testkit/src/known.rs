//! Known answers: given the points and masks, the real roles must send exactly these messages.

use std::collections::HashMap;
use std::sync::{Arc, mpsc};

use crossalign_codec::Points;
use crossalign_field::{Ark, Field, Lane, Matrix, Position, Prg, WIDE_PRIMES, Wide};
use crossalign_protocol::drivers::LocalServers;
use crossalign_protocol::roles::{Master, SourceRole};
use crossalign_protocol::{Builder, Dealing, Protocol};
use crossalign_transport::{Body, Deal, Id, Party, Payload, Reply, Request};
use serde::Deserialize;

use crate::TestRng;
use crate::fields::{F101, F65537, Goldilocks};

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
    fn builder<F: Field>(case: &Case, points: Points<F>) -> Builder<F>;
}

/// Checks the shares, noise space, answers and outputs of every case in a JSON list.
pub fn reproduce<K: KnownAnswers>(json: &str) {
    let cases: Vec<Case> = serde_json::from_str(json).expect("the file holds a list of cases");
    assert!(!cases.is_empty());
    for case in &cases {
        match case.modulus.as_str() {
            "101" => check::<K, _>(Ark::<F101>::default(), case),
            "65537" => check::<K, _>(Ark::<F65537>::default(), case),
            "18446744069414584321" => check::<K, _>(Ark::<Goldilocks>::default(), case),
            lane if lane == WIDE_PRIMES[0].to_string() => check::<K, _>(Wide::new(0), case),
            other => panic!("there is no field of {other} elements here"),
        }
    }
}

fn elements<'a, L: Lane>(lane: &L, texts: impl IntoIterator<Item = &'a String>) -> Vec<L::Element> {
    let parse = |text: &String| text.parse::<u64>().expect("elements are decimal").into();
    lane.enter(|| texts.into_iter().map(parse).collect())
}

fn matrix<L: Lane>(lane: &L, rows: &Rows) -> Matrix<L::Word> {
    Matrix::from_vec(rows.len(), rows[0].len(), elements(lane, rows.iter().flatten())).map(L::word)
}

fn payload<L: Lane>(lane: &L, blocks: &[Rows]) -> Payload {
    let entries = elements(lane, blocks.iter().flatten().flatten());
    Protocol::<L>::payload(entries.into_iter().map(L::word).collect())
}

struct GivenMasks<'a>(&'a [Vec<Rows>]);

impl<L: Lane> Prg<L> for GivenMasks<'_> {
    fn fill(&self, lane: &L, at: Position, out: &mut [L::Word]) {
        out.copy_from_slice(matrix(lane, &self.0[at.block >> 16][at.block & 0xffff]).entries());
    }

    fn fingerprint(&self) -> [u8; 16] {
        [1; 16]
    }

    fn derive(&self, _: u16, _: usize) -> crossalign_field::Seed {
        unreachable!("the known answers are of the form without seeds")
    }
}

fn check<K: KnownAnswers, L: Lane>(lane: L, case: &Case) {
    let points = Points::new(elements(&lane, &case.alpha), elements(&lane, &case.f))
        .expect("the points differ");
    let matrices = |list: &Vec<Rows>| Vec::from_iter(list.iter().map(|rows| matrix(&lane, rows)));
    let inputs: Vec<_> = case.inputs.iter().map(matrices).collect();
    let shapes: Vec<_> = inputs.iter().map(|batch| batch[0].shape()).collect();
    let builder = lane.enter(|| K::builder(case, points)).dealers(Dealing::Servers(1));
    let protocol = builder.build(&[lane], case.output.len(), &shapes).expect("the job builds");
    assert_eq!(protocol.threshold(), case.threshold);

    let (span, noise) = (protocol.codes()[0].alignment(), matrices(&case.noise));
    let mut columns: Vec<_> = (0..span.cols()).map(|j| span.column(j)).collect();
    let entries = 0..noise[0].entries().len();
    columns.extend(entries.map(|at| noise.iter().map(|block| block.entries()[at]).collect()));
    let widened = Matrix::from_columns(span.rows(), &columns);
    let rank = |matrix: &Matrix<L::Word>| lane.enter(|| matrix.map(L::element).rank());
    assert_eq!(rank(&widened), rank(span), "the noise of {:?}", case.params);

    let answers = answers(case, &protocol, &inputs);
    for mut rng in (0..8).map(TestRng::new) {
        let shape = protocol.schedule().output();
        let mut results = vec![Matrix::zeros(shape.rows, shape.cols); case.output.len()];
        let mut master = Master::new(&protocol, &mut results);
        for server in rng.subset(case.threshold, protocol.servers()) {
            assert!(master.decode(0).is_err(), "too few answers were decoded");
            master.accept(server, 0, answers[server].clone()).expect("the answer is well formed");
        }
        master.decode(0).expect("there are enough answers");
        assert!(results == matrices(&case.output), "{:?}", case.params);
    }
}

/// Has real servers answer from the sources' shares and the case's noise, checking both on the way.
fn answers<L: Lane>(
    case: &Case,
    protocol: &Arc<Protocol<L>>,
    inputs: &[Vec<Matrix<L::Word>>],
) -> Vec<Payload> {
    let lane = protocol.codes()[0].lane;
    let servers = LocalServers::start(protocol, |network| network);
    let call = |server: usize, request: Request| {
        let (reply, replied) = mpsc::channel();
        servers.transport().send(server, request, Box::new(move |outcome| _ = reply.send(outcome)));
        replied.recv().expect("every request ends").expect("the server accepts")
    };
    let everyone: Vec<usize> = (0..protocol.servers()).collect();
    for (index, input) in inputs.iter().enumerate() {
        let masks = GivenMasks(&case.masks[index]);
        let shares = SourceRole::new(protocol, index, input, &masks).shares(0, &everyone);
        for (server, request) in shares.expect("the input stays the same").into_iter().enumerate() {
            let known = payload(&lane, &case.shares[index][server]);
            assert_eq!(request.body.payload(), Some(&known), "the shares of {:?}", case.params);
            call(server, request);
        }
    }
    let (dealer, id) = (Party::Server(0), Id::default());
    let answer = |&server: &usize| {
        let (deal, noise) = (Deal { id, dealers: [dealer].into() }, &case.noise[server..=server]);
        let part = Body::Noise { deal, run: id, panel: 0, payload: payload(&lane, noise) };
        call(server, protocol.request(dealer, part));
        let ask = protocol.request(Party::Master, Body::Answer { deal: id, panel: 0, settled: 0 });
        let Reply::Answer { payload: answer, .. } = call(server, ask) else { panic!("no answer") };
        let known = payload(&lane, &case.answers[server..=server]);
        assert_eq!(answer, known, "the answers of {:?}", case.params);
        answer
    };
    everyone.iter().map(answer).collect()
}
