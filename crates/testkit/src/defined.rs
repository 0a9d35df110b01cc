//! The suite for a scheme that is known only by its definition.

use std::fmt;
use std::marker::PhantomData;

use crossalign_codec::{CodeError, Codec, Map};
use crossalign_field::Field;
use crossalign_protocol::{Builder, Code};
use crossalign_scheme::{SchemeDefinition, SchemeParameters, Tunable};

use crate::fields::Goldilocks;
use crate::{StatedCosts, Subject, TestRng, costs, products, secrecy, too_few_answers};

const MOST_SERVERS: usize = 60;
const DRAWS: usize = 1000;

/// Holds a scheme to its definition, on random parameters and in several fields: any responders
/// give the plain product, one fewer are refused, the metered costs are the stated ones, and the
/// audit passes. It draws X from 0 to 3, and each tunable parameter from 1 to 3.
///
/// # Panics
/// At the first thing that is wrong.
pub fn check_scheme<S: SchemeDefinition>() {
    products::<Defined<S>>();
    too_few_answers::<Defined<S>>();
    costs::<Defined<S>>();
    secrecy::<Defined<S>>();
    for mut rng in (0..16).map(TestRng::new) {
        let subject = Defined::<S>::draw(&mut rng);
        let parameters = subject.on(subject.threshold());
        let codec = S::codec::<Goldilocks>(&parameters).expect("the code builds");
        let drawn = codec
            .resharing(0)
            .map_or_else(|| S::alignment(&codec, &parameters).cols(), |it| it.cols() - 1);
        assert_eq!(drawn, S::noise_blocks(&parameters), "the noise blocks of {subject:?}");
    }
}

struct Defined<S>(SchemeParameters, PhantomData<S>);

impl<S> fmt::Debug for Defined<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<S> Defined<S> {
    fn on(&self, servers: usize) -> SchemeParameters {
        let mut parameters = self.0;
        parameters.servers = servers;
        parameters
    }
}

impl<S: SchemeDefinition> Subject for Defined<S> {
    fn draw(rng: &mut TestRng) -> Self {
        let draw = |_| {
            let mut parameters = SchemeParameters::default();
            parameters.colluding = rng.roll(0..=3);
            S::tunables().iter().for_each(|it| it.set(&mut parameters, rng.roll(1..=3)));
            if S::tunables().contains(&Tunable::Batch) {
                parameters.groups = rng.roll(1..=3);
            }
            parameters.partition = S::partition(&parameters);
            parameters
        };
        let small = (0..DRAWS).map(draw).find(|it| S::threshold(it) <= MOST_SERVERS);
        Self(small.expect("some parameters take at most 60 servers"), PhantomData)
    }

    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError> {
        let (parameters, codec) = (self.on(servers), S::codec::<F>(&self.on(servers))?);
        assert_eq!(codec.colluding(), parameters.colluding, "the codec has another X");
        assert_eq!(codec.resharing(0).is_some(), S::has_second_round(), "the second round");
        let code = Code::new(codec, move |codec| S::alignment(codec, &parameters));
        Ok(Builder::for_lanes(vec![code], Map::chain(2)).needs_all(!S::tolerates_stragglers()))
    }

    fn threshold(&self) -> usize {
        S::threshold(&self.0)
    }

    fn costs(&self, servers: usize) -> StatedCosts {
        let (costs, [m, p, n]) = (S::costs(&self.on(servers)), self.0.partition);
        let (items, shares) = (self.0.groups * self.0.group_size, servers * costs.products);
        let dealers = if S::has_second_round() { servers } else { 1 };
        StatedCosts {
            upload: vec![(shares, items * m * p), (shares, items * p * n)],
            between_servers: (dealers * (servers - 1), items * m * n),
            download: (costs.answers, items * m * n),
        }
    }

    fn tolerates_stragglers(&self) -> bool {
        S::tolerates_stragglers()
    }
}
