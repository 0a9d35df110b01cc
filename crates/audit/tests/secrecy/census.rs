//! Whole distributions over F₅.
//!
//! The roles treat every round of a batch alike. So one job repeats the same 1×1 inputs in 5^k
//! rounds, and the k random elements of a round are the digits of its number in base 5.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crossalign_audit::{Audit, audit_with};
use crossalign_field::{Ark, Matrix, Position, Prg, Seed, Shape};
use crossalign_protocol::Builder;
use crossalign_testkit::fields::F5;
use crossalign_transport::Party;

use crate::transcript::{Message, Transcript};

/// A party's own generator, or that of a seed which it derived.
type Origin = (Party, Option<[u8; 32]>);

/// Which digit each generator's block is, by purpose and number. A block drawn twice is the same digit.
type Places = BTreeMap<(Origin, u16, usize), u32>;

/// The name that a server's seed is derived under. Sound parties give each its own.
pub type Naming = fn(usize) -> u8;

fn digit(round: usize, place: u32) -> u64 {
    (round / 5usize.pow(place) % 5) as u64
}

/// Sources send blocks of their inputs' area, and servers blocks of the result's.
fn area_of(sender: Party, inputs: &[usize]) -> usize {
    if let Party::Source(source) = sender { inputs[source] } else { 1 }
}

/// An ideal generator: each of its seeds is just a name for further digits.
#[derive(Clone)]
struct Digits {
    origin: Origin,
    /// The entries in one round of each input's block.
    inputs: Vec<usize>,
    naming: Naming,
    places: Arc<Mutex<Places>>,
}

impl Prg<Ark<F5>> for Digits {
    fn fill(&self, _: &Ark<F5>, at: Position, out: &mut [F5]) {
        let (mut places, area) =
            (self.places.lock().unwrap(), area_of(self.origin.0, &self.inputs));
        let mut place = |entry: usize| {
            let unused = places.len() as u32;
            *places.entry((self.origin, at.purpose, at.block * area + entry)).or_insert(unused)
        };
        let places: Vec<u32> = (0..area).map(&mut place).collect();
        for (position, entry) in (at.offset..).zip(out) {
            *entry = digit(position / area, places[position % area]).into();
        }
    }

    fn fingerprint(&self) -> [u8; 16] {
        [0; 16]
    }

    fn derive(&self, purpose: u16, recipient: usize) -> Seed {
        let (is_server, index) = match self.origin.0 {
            Party::Source(index) => (0, index),
            Party::Server(index) => (1, index),
            Party::Master => panic!("the master deals nothing"),
        };
        let mut name = [0; 32];
        name[..4].copy_from_slice(&[
            is_server,
            index as u8,
            purpose as u8,
            (self.naming)(recipient),
        ]);
        Seed::restore(name)
    }

    fn expand(&self, seed: Seed) -> Box<dyn Prg<Ark<F5>>> {
        let name = *seed.expose();
        let party = [Party::Source, Party::Server][usize::from(name[0])](name[1].into());
        Box::new(Self { origin: (party, Some(name)), ..self.clone() })
    }
}

/// One case of inputs under every value of all the randomness.
struct Count {
    rounds: usize,
    areas: Vec<usize>,
    places: Places,
    transcript: Transcript<F5>,
}

impl Count {
    /// The joint value of these messages and digits in each round, sorted.
    fn distribution<'a>(
        &self,
        messages: impl Iterator<Item = &'a Message>,
        places: impl Iterator<Item = u32>,
    ) -> Vec<u64> {
        let mut planes = Vec::<Vec<u64>>::new();
        for sent in messages {
            let area = area_of(sent.from, &self.areas);
            for plane in sent.payload.words().chunks(self.rounds * area) {
                planes.extend(
                    (0..area).map(|entry| plane[entry..].iter().step_by(area).copied().collect()),
                );
            }
        }
        planes.extend(places.map(|place| (0..self.rounds).map(|r| digit(r, place)).collect()));
        assert!((1..=27).contains(&planes.len()), "a view is not empty, and fits in a word");
        let view = |round: usize| planes.iter().fold(0, |view, plane| 5 * view + plane[round]);
        let mut views: Vec<u64> = (0..self.rounds).map(view).collect();
        views.sort_unstable();
        views
    }

    /// All that these parties receive and draw.
    fn seen_by(&self, parties: &[Party]) -> Vec<u64> {
        let received = self.transcript.messages.iter().filter(|sent| parties.contains(&sent.to));
        let is_handed = |name| {
            self.transcript.seeds.iter().any(|(_, to, seed)| parties.contains(to) && seed.0 == name)
        };
        let drawn = self.places.iter().filter(|(((party, name), ..), _)| {
            parties.contains(party) || name.is_some_and(is_handed)
        });
        self.distribution(received, drawn.map(|(_, &place)| place))
    }
}

/// A scheme counted on several cases of inputs, beside the audit's verdicts on it.
pub struct Census {
    counts: Vec<Count>,
    pub audit: Audit,
}

impl Census {
    /// A case holds one round's inputs, by source and then batch item.
    pub fn take<const N: usize>(
        builder: impl Fn() -> Builder<F5>,
        sources: usize,
        cases: &[[u64; N]],
    ) -> Self {
        Self::of_shapes(builder, &vec![Shape::new(1, 1); sources], cases)
    }

    /// The same for inputs of any shapes, whose result is 1×1.
    pub fn of_shapes<const N: usize>(
        builder: impl Fn() -> Builder<F5>,
        shapes: &[Shape],
        cases: &[[u64; N]],
    ) -> Self {
        Self::with_naming(builder, shapes, cases, |server| server as u8)
    }

    /// The same for parties that derive their seeds under these names.
    pub fn with_naming<const N: usize>(
        builder: impl Fn() -> Builder<F5>,
        shapes: &[Shape],
        cases: &[[u64; N]],
        naming: Naming,
    ) -> Self {
        let areas = Vec::from_iter(shapes.iter().map(|shape| shape.area()));
        let (items, largest) = (N / areas.iter().sum::<usize>(), *areas.iter().max().unwrap());
        let inputs = areas.clone();
        let digits = move |party, places| Digits {
            origin: (party, None),
            inputs: inputs.clone(),
            naming,
            places,
        };
        let build = |batch| {
            builder().panels(batch * largest, 1).build(&[Ark::default()], batch, shapes).unwrap()
        };
        let count = |case: &[u64; N], rounds: usize| {
            let mut rest = &case[..];
            let repeated = |shape: &Shape| {
                let round = rest.split_off(..items * shape.area()).unwrap();
                let matrix = |item: &[u64]| {
                    Matrix::from_fn(shape.rows, shape.cols, |i, j| item[i * shape.cols + j].into())
                };
                round.repeat(rounds).chunks(shape.area()).map(matrix).collect()
            };
            let inputs: Vec<_> = shapes.iter().map(repeated).collect();
            let places = Arc::new(Mutex::new(Places::new()));
            let (shared, digits) = (Arc::clone(&places), digits.clone());
            let generator = move |party| digits(party, Arc::clone(&shared));
            let transcript = Transcript::record(&build(rounds * items), &inputs, generator);
            Count {
                rounds,
                areas: areas.clone(),
                places: places.lock().unwrap().clone(),
                transcript,
            }
        };
        // A job of one round shows how many elements are drawn.
        let rounds = 5usize.pow(count(&cases[0], 1).places.len() as u32);
        let counts = cases.iter().map(|case| count(case, rounds)).collect();
        Self {
            counts,
            audit: audit_with(&build(items), &digits(Party::Source(0), Arc::default())).unwrap(),
        }
    }

    /// Whether these servers' joint view has one distribution in every case.
    pub fn is_hidden_from(&self, servers: &[usize]) -> bool {
        let parties: Vec<Party> = servers.iter().copied().map(Party::Server).collect();
        self.is_constant(|count| count.seen_by(&parties))
    }

    /// The same for the master together with these servers.
    pub fn is_hidden_from_master_with(&self, servers: &[usize]) -> bool {
        let servers = servers.iter().copied().map(Party::Server);
        let parties: Vec<Party> = servers.chain([Party::Master]).collect();
        self.is_constant(|count| count.seen_by(&parties))
    }

    /// The same for a master who is these sources too.
    pub fn is_hidden_from_master_as(&self, sources: &[usize]) -> bool {
        let parties =
            Vec::from_iter(sources.iter().copied().map(Party::Source).chain([Party::Master]));
        self.is_constant(|count| count.seen_by(&parties))
    }

    /// The same for one who overhears every message between servers.
    pub fn is_hidden_between_servers(&self) -> bool {
        self.is_constant(|count| count.distribution(count.transcript.between_servers(), 0..0))
    }

    /// Whether the master decodes this value in every case, whatever the randomness.
    pub fn always_gives(&self, value: u64) -> bool {
        let mut results = self.counts.iter().flat_map(|count| &count.transcript.results);
        results.all(|result| result.entries() == [F5::from(value)])
    }

    fn is_constant(&self, distribution: impl Fn(&Count) -> Vec<u64>) -> bool {
        let first = distribution(&self.counts[0]);
        self.counts[1..].iter().all(|count| distribution(count) == first)
    }
}

/// Every pair of elements.
pub fn all_pairs() -> Vec<[u64; 2]> {
    (0..25).map(|pair| [pair / 5, pair % 5]).collect()
}
