//! What a padded opening shows, counted through the real roles over tiny fields.
//!
//! A circuit that works entry by entry treats every position alike. So one job repeats the same
//! inputs at each position, and the randomness there is the digits of that position's number. Server
//! 1 deals and opens. Its own draws are constant, since it knows them and they are independent of
//! the rest.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Mutex, mpsc};

use ark_ff::PrimeField;
use crossalign_codec::{Circuit, CircuitLayout, Map, Op, Opening, Step};
use crossalign_field::{Ark, Field, Matrix, Position, Prg, Seed};
use crossalign_ncsa::{NCsa, Parameters};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_protocol::drivers::LocalServers;
use crossalign_protocol::roles::{Master, SourceRole};
use crossalign_protocol::{Builder, Code, Dealing};
use crossalign_testkit::fields::{F11, F101};
use crossalign_transport::{
    Body, Callback, Deal, Id, Outcome, Party, Reply, Request, Transport, Upload,
};

/// A generator: whether a server has it, that party's number, the deal, the step from 1, and for a
/// seed its recipient from 1.
type Name = [u8; 5];
const DEAL: usize = 2;
const STEP: usize = 3;

/// Each draw's place in a position's number, and its base.
type Places = BTreeMap<(Name, Option<u16>, usize), (usize, usize)>;

#[derive(Clone)]
struct Setting {
    inputs: usize,
    nodes: Vec<Op>,
    /// The node, the pad's bits and the dropped bits of each step but the last, which is the last node.
    opened: Vec<(usize, u32, u32)>,
    dealers: usize,
    deals: u8,
    seeds: bool,
    /// Whether masks and noise are counted. Otherwise only pads are, and the view is the opened values.
    counts_elements: bool,
    /// A step whose pad the dealers keep from deal to deal.
    kept_pad: Option<u8>,
}

#[derive(Clone)]
struct Digits {
    name: Name,
    setting: Setting,
    places: Arc<Mutex<Places>>,
}

impl Digits {
    fn digits(&self, draw: (Option<u16>, usize), base: usize) -> impl Fn(usize) -> usize + use<> {
        let mut places = self.places.lock().unwrap();
        let unused = places.values().map(|&(_, base)| base).product();
        let (place, _) = *places.entry((self.name, draw.0, draw.1)).or_insert((unused, base));
        move |position| position / place % base
    }

    fn is_openers(&self) -> bool {
        self.name[..2] == [1, 0]
    }
}

impl<F: PrimeField> Prg<Ark<F>> for Digits {
    fn fill(&self, _: &Ark<F>, at: Position, out: &mut [F]) {
        let is_last_noise = self.name[0] == 1 && self.name[STEP] == 0;
        if !self.setting.counts_elements || self.is_openers() || is_last_noise {
            return out.fill(F::from(3_u64));
        }
        let digit = self.digits((Some(at.purpose), at.block), <F as Field>::size() as usize);
        (at.offset..)
            .zip(out)
            .for_each(|(position, entry)| *entry = F::from(digit(position) as u64));
    }

    fn fill_bits(&self, first: usize, out: &mut [u32]) {
        if self.is_openers() {
            return out.fill(1);
        }
        let digit =
            self.digits((None, 0), 1 << self.setting.opened[usize::from(self.name[STEP]) - 1].1);
        (first..).zip(out).for_each(|(position, bits)| *bits = digit(position) as u32);
    }

    fn for_step(&self, step: usize) -> Box<dyn Prg<Ark<F>>> {
        let mut name = self.name;
        name[STEP] = step as u8 + 1;
        if self.setting.kept_pad == Some(step as u8) {
            name[DEAL] = 0;
        }
        Box::new(Self { name, ..self.clone() })
    }

    fn fingerprint(&self) -> [u8; 16] {
        [0; 16]
    }

    fn derive(&self, _: u16, recipient: usize) -> Seed {
        let mut bytes = [recipient as u8 + 1; 32];
        bytes[..4].copy_from_slice(&self.name[..4]);
        Seed::restore(bytes)
    }

    fn expand(&self, seed: Seed) -> Box<dyn Prg<Ark<F>>> {
        Box::new(Self { name: seed.expose()[..5].try_into().unwrap(), ..self.clone() })
    }
}

/// All that reaches the opener, by what it is.
#[derive(Default)]
struct Received {
    words: BTreeMap<String, Vec<u64>>,
    seeds: Vec<Name>,
    /// What it makes of that, and tells the others.
    opened: BTreeMap<String, Vec<u64>>,
}

struct Recorder<T>(T, Arc<Mutex<Received>>);

impl<T: Transport> Transport for Recorder<T> {
    fn send(&self, to: usize, request: Request, done: Callback) {
        let (received, what) = (Arc::clone(&self.1), format!("{to} {request:?}"));
        let is_openers = request.from == Party::Server(0);
        match (request.body.inner(), request.body.payload()) {
            (Body::Seed { seed, .. }, _) if to == 0 => {
                received.lock().unwrap().seeds.push(seed.0[..5].try_into().unwrap())
            }
            (Body::Opened { payload, .. }, _) if to == 1 => {
                _ = received.lock().unwrap().opened.insert(what.clone(), payload.words())
            }
            (_, Some(payload)) if to == 0 => {
                _ = received.lock().unwrap().words.insert(what.clone(), payload.words())
            }
            _ => {}
        }
        let noted = move |outcome: Outcome| {
            if let (Ok(Reply::Answer { payload, .. }), true) = (&outcome, is_openers) {
                received.lock().unwrap().words.insert(what, payload.words());
            }
            done(outcome);
        };
        self.0.send(to, request, Box::new(noted));
    }
}

/// How often each view occurs.
type Counts = HashMap<Vec<u64>, i64>;

struct Census {
    opener: Counts,
    results: Counts,
}

impl Setting {
    fn new(inputs: usize, nodes: &[Op], opened: &[(usize, u32, u32)]) -> Self {
        let (nodes, opened) = (nodes.into(), opened.into());
        Self {
            inputs,
            nodes,
            opened,
            dealers: 2,
            deals: 1,
            seeds: false,
            counts_elements: false,
            kept_pad: None,
        }
    }

    fn census<F: PrimeField>(&self, inputs: &[i64]) -> Census {
        // A job of one position shows how much is drawn.
        let (_, _, places) = self.run::<F>(inputs, 1);
        let len = places.values().map(|&(_, base)| base).product();
        let (received, results, places) = self.run::<F>(inputs, len);
        let seen = if self.counts_elements { &received.words } else { &received.opened };
        let mut planes: Vec<Vec<u64>> =
            seen.values().flat_map(|words| words.chunks(len).map(Vec::from)).collect();
        for (_, &(place, base)) in
            places.iter().filter(|((name, ..), _)| received.seeds.contains(name))
        {
            planes.push((0..len).map(|position| (position / place % base) as u64).collect());
        }
        let count = |planes: &[Vec<u64>]| {
            let mut counts = Counts::new();
            (0..len).for_each(|at| {
                *counts.entry(planes.iter().map(|plane| plane[at]).collect()).or_default() += 1
            });
            counts
        };
        Census { opener: count(&planes), results: count(&results) }
    }

    fn run<F: PrimeField>(&self, inputs: &[i64], len: usize) -> (Received, Vec<Vec<u64>>, Places) {
        let step =
            |&(node, pad, drop)| Step { node, lanes: 1, opening: Some(Opening { pad, drop }) };
        let last = Step { node: self.nodes.len() - 1, lanes: 1, opening: None };
        let steps = self.opened.iter().map(step).chain([last]).collect();
        let layout = CircuitLayout {
            inputs: vec![vec![len]; self.inputs],
            nodes: self.nodes.clone(),
            steps,
        };
        let code = |_: &Ark<F>, degree| {
            let parameters = Parameters {
                degree,
                operands: self.inputs,
                groups: 1,
                group_size: 1,
                colluding: 1,
            };
            Ok(Code::new(NCsa::new(parameters, 3)?, |codec| NullSpaceNoise.alignment(codec)))
        };
        let protocol = Builder::for_lanes(Vec::new(), Map::entrywise(2))
            .dealers(Dealing::Servers(self.dealers))
            .seeds(self.seeds)
            .panels(len, 1)
            .build_program(&[Ark::default()], &Circuit::try_from(layout).unwrap().into(), code, &[])
            .unwrap();

        let (received, places) = (Arc::default(), Arc::<Mutex<Places>>::default());
        let digits = |name| Digits { name, setting: self.clone(), places: Arc::clone(&places) };
        let record = |network| Recorder(network, Arc::clone(&received));
        let servers = LocalServers::start_with(&protocol, record, |index, server| {
            let (own, deals) = (digits([1, index as u8, 0, 0, 0]), AtomicU8::new(0));
            let expander = own.clone();
            let entropy = move || {
                let name = [1, index as u8, deals.fetch_add(1, Ordering::Relaxed), 0, 0];
                Ok(Box::new(Digits { name, ..own.clone() }) as _)
            };
            server
                .with_expander(Box::new(move |seed| expander.expand(seed)))
                .with_entropy(Box::new(entropy))
        });
        let send = |server, request| {
            let (sender, outcome) = mpsc::channel();
            servers.transport().send(server, request, Box::new(move |end| _ = sender.send(end)));
            outcome.recv().unwrap()
        };
        let ask = |server, body| send(server, protocol.request(Party::Master, body));
        for (index, &input) in inputs.iter().enumerate() {
            let (input, generator) = (
                vec![Matrix::from_fn(1, len, |_, _| F::from(input))],
                digits([0, index as u8, 0, 0, 0]),
            );
            let source = SourceRole::new(&protocol, index, &input, &generator);
            let mut seeds = source.seeds();
            for (server, request) in source.shares(0, &[0, 1, 2]).unwrap().into_iter().enumerate() {
                send(server, seeds.remove(&server).unwrap_or(request)).unwrap();
            }
        }
        let mut results = Vec::new();
        for deal in (0..self.deals).map(|number| Id([number; 16])) {
            let dealers: Arc<[Party]> = (0..self.dealers).map(Party::Server).collect();
            (0..self.dealers).for_each(|dealer| {
                _ = ask(dealer, Body::Deal(Deal { id: deal, dealers: dealers.clone() })).unwrap()
            });
            let Ok(Reply::Holdings(held)) = ask(0, Body::Status) else {
                panic!("it has no status")
            };
            let runs = held
                .shares
                .iter()
                .map(|it| if let Upload::Complete(run) = it { *run } else { panic!("{it:?}") });
            let basis = runs.fold(held.deals.last().unwrap().runs, |all, run| all ^ run);
            let open =
                |step| ask(0, Body::Open { deal, basis, servers: vec![0, 1, 2] }.in_step(step));
            // What an earlier deal has opened is of no use to this one.
            assert!(self.opened.len() < 2 || open(1).is_err());
            (0..self.opened.len()).for_each(|step| _ = open(step).unwrap());
            let mut result = vec![Matrix::zeros(1, len)];
            let mut master = Master::new(&protocol, &mut result);
            for server in 0..3 {
                let Ok(Reply::Answer { payload, .. }) =
                    ask(server, Body::Answer { deal, panel: 0, settled: 0 })
                else {
                    panic!("it has no answer")
                };
                master.accept(server, 0, payload).unwrap();
            }
            master.decode(0).unwrap();
            results.push(
                result[0].entries().iter().map(|entry| entry.into_bigint().as_ref()[0]).collect(),
            );
        }
        let (received, places) =
            (std::mem::take(&mut *received.lock().unwrap()), places.lock().unwrap().clone());
        (received, results, places)
    }
}

/// The best chance of telling which of two cases one is in, beyond a guess.
fn distance(a: &Counts, b: &Counts) -> f64 {
    let excess = a.iter().map(|(view, count)| (count - b.get(view).unwrap_or(&0)).max(0));
    excess.sum::<i64>() as f64 / a.values().sum::<i64>() as f64
}

/// The square of an input, under pads of two bits.
fn square() -> Setting {
    let nodes = [Op::Input(0), Op::Mul(0, 0), Op::Result(0)];
    Setting { counts_elements: true, ..Setting::new(1, &nodes, &[(1, 2, 0)]) }
}

#[test]
fn an_opener_who_deals_learns_only_the_padded_sum() {
    for seeds in [false, true] {
        let [zero, one, minus_one] =
            [0, 1, -1].map(|input| Setting { seeds, ..square() }.census::<F11>(&[input]));
        assert_eq!(
            one.opener.values().sum::<i64>(),
            4 * 11_i64.pow(4),
            "a pad, a mask, and the noise on both planes"
        );
        assert_eq!(distance(&one.opener, &minus_one.opener), 0.0);
        assert_eq!(distance(&zero.opener, &one.opener), 0.25);
        assert_eq!(
            [zero, one, minus_one].map(|it| Vec::from_iter(it.results.into_keys())),
            [[[0]], [[1]], [[1]]]
        );
    }
}

#[test]
fn a_short_pad_and_a_single_dealer_are_caught() {
    let twins = [
        (Setting { opened: vec![(1, 1, 0)], ..square() }, 0.5),
        (Setting { dealers: 1, ..square() }, 1.0),
    ];
    for (twin, expected) in twins {
        let [zero, one] = [0, 1].map(|input| twin.census::<F11>(&[input]).opener);
        assert_eq!(distance(&zero, &one), expected);
    }
}

/// A is rounded and then multiplied by B. Where A is zero, that leaves the rounding error times B.
fn rounded_product(last_opening: Option<(u32, u32)>) -> Setting {
    let nodes = [Op::Input(0), Op::Input(1), Op::Result(0), Op::Mul(2, 1), Op::Result(1)];
    match last_opening {
        Some((pad, drop)) => Setting::new(2, &nodes, &[(0, 1, 1), (3, pad, drop)]),
        None => Setting::new(2, &nodes[..4], &[(0, 1, 1)]),
    }
}

#[test]
fn a_second_deal_shows_nothing_more_and_a_kept_pad_is_caught() {
    let between = |kept_pad| {
        let setting = Setting { deals: 2, kept_pad, ..rounded_product(Some((4, 0))) };
        let [one, two] = [1, 2].map(|b| setting.census::<F101>(&[0, b]).opener);
        distance(&one, &two)
    };
    assert!(between(None) <= 1.0 / 16.0);
    assert!(between(Some(1)) >= 0.5);
}

#[test]
fn the_last_opening_hides_roundings_from_the_master_and_its_lack_is_caught() {
    let between = |last_opening| {
        let [one, two] =
            [1, 2].map(|b| rounded_product(last_opening).census::<F101>(&[0, b]).results);
        distance(&one, &two)
    };
    assert_eq!(between(Some((4, 4))), 1.0 / 32.0);
    assert_eq!(between(None), 0.5);
}
