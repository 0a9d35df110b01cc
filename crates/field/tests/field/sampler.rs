use std::collections::HashSet;
use std::fmt::Debug;

use crossalign_field::{Ark, Lane, NARROW_PRIMES, Narrow, Position, Prg, Seed, Wide};
use crossalign_testkit::fields::{Bn254, F5, Goldilocks};

use crate::{draw, elements, limbs, random, seed};

in_every_lane!(any_cut_gives_the_same_values, distinct_positions_and_seeds_differ);

const AT: Position = Position { purpose: 0x0102, block: 0x0304_0506, offset: 7 };

fn any_cut_gives_the_same_values<L: Lane>(lane: L) {
    let whole = draw(lane, AT, 70);
    for start in 0..=70 {
        for end in start..=70 {
            let panel = draw(lane, Position { offset: AT.offset + start, ..AT }, end - start);
            assert!(panel == whole[start..end]);
        }
    }
}

fn distinct_positions_and_seeds_differ<L: Lane>(lane: L) {
    let mut seen = HashSet::new();
    for purpose in [0, 1, 256, u16::MAX - 1] {
        for block in [0, 1, 1 << 16, u32::MAX as usize] {
            for offset in [0, 1, 1 << 31] {
                assert!(seen.insert(elements::<L>(&draw(
                    lane,
                    Position { purpose, block, offset },
                    40
                ))));
            }
        }
    }
    for _ in 0..2 {
        let mut values = vec![L::Word::default(); 40];
        Seed::fresh().unwrap().fill(
            &lane,
            Position { purpose: 0, block: 0, offset: 0 },
            &mut values,
        );
        assert!(seen.insert(elements::<L>(&values)));
    }
}

/// A χ² test on neighbouring pairs, with 24 degrees of freedom and a level of about 10⁻⁴.
fn is_even(values: &[F5]) -> bool {
    let mut counts = [0.0; 25];
    limbs::<Ark<F5>>(values.into())
        .chunks(2)
        .for_each(|pair| counts[(5 * pair[0] + pair[1]) as usize] += 1.0);
    let mean = values.len() as f64 / 50.0;
    counts.iter().map(|count| (count - mean).powi(2) / mean).sum::<f64>() < 59.0
}

#[test]
fn a_tiny_field_is_drawn_evenly_with_zero_included() {
    let values = random(Ark::<F5>::default(), 0, 50_000);
    let zero = F5::from(0);
    assert!(values.contains(&zero));
    assert!(is_even(&values));

    let never_zero: Vec<F5> = values.into_iter().filter(|&x| x != zero).take(30_000).collect();
    assert!(!is_even(&never_zero));
    let words = random(Wide::new(0), 0, 50_000);
    let reduced_not_rejected: Vec<F5> = words.iter().map(|word| F5::from(word & 7)).collect();
    assert!(!is_even(&reduced_not_rejected));
}

/// Uploads resume from stored seeds, so the stream must never change. These values come from
/// OpenSSL's AES-256; those of the tiny and the wide field include redrawn entries.
#[test]
fn the_stream_is_pinned() {
    assert_eq!(draw(Wide::new(0), AT, 3), [1989501431135130, 2081023219703986, 2059060857459931]);
    assert_eq!(
        limbs::<Ark<F5>>(draw(Ark::<F5>::default(), AT, 12)),
        [2, 2, 3, 0, 0, 0, 3, 1, 1, 1, 3, 1]
    );
    assert_eq!(
        limbs::<Ark<Goldilocks>>(draw(Ark::<Goldilocks>::default(), AT, 2)),
        [3739977192148646810, 11495267272269209778]
    );
    assert_eq!(
        draw(Ark::<Bn254>::default(), AT, 3)[2].to_string(),
        "18521804980728122646614144563556372652121058096501782096207538649249653270107"
    );
    let restored = Seed::restore(*seed().expose());
    assert_eq!(u128::from_be_bytes(restored.fingerprint()), 0x5eb9344b0d46bc867a8c3942aa93dd51);
}

/// Servers keep seeds in place of shares, so these must never change either. The last narrow lane
/// redraws one entry in 25.
#[test]
fn narrow_draws_and_derived_seeds_are_pinned() {
    let draws = draw(Narrow::new(63), AT, 40_000).into_iter().map(u64::from);
    assert_eq!(draws.zip(1..).map(|(draw, place)| draw * place).sum::<u64>(), 6_281_050_835_646);
    let derived = Prg::<Narrow>::derive(&seed(), 3, 5);
    let halves = derived.expose().as_chunks().0.iter().copied().map(u128::from_be_bytes);
    assert!(halves.eq([0x1ed9a929cd820558ccd46d006bd84a3f, 0x057a662f697ffead9d9c2667dc1c8d0a]));
}

#[test]
#[should_panic(expected = "reserved")]
fn no_mask_is_drawn_from_the_public_fingerprint() {
    draw(Wide::new(0), Position { purpose: u16::MAX, block: 0, offset: 0 }, 2);
}

#[test]
fn debug_hides_the_key() {
    fn hides<T: Debug>(wrap: fn([u8; 32]) -> T) -> bool {
        format!("{:#?}", wrap([1; 32])) == format!("{:#?}", wrap([2; 32]))
    }
    assert!(hides(Seed::restore));
    assert!(!hides(|key| key));
}

#[test]
fn narrow_draws_do_not_depend_on_cuts_across_chunks() {
    for lane in [0, 7, 63].map(Narrow::new) {
        let whole = random(lane, 0, 60_000);
        for (offset, len) in [(1000, 25), (1023, 1), (1024, 1024), (777, 40_000), (16_385, 17_000)]
        {
            let part = draw(lane, Position { purpose: 0, block: 0, offset }, len);
            assert_eq!(part, whole[offset..][..len]);
        }
    }
}

/// A χ² test on single values, at five standard deviations.
fn is_uniform(values: impl Iterator<Item = u16>, prime: usize) -> bool {
    let mut counts = vec![0.0; prime];
    values.for_each(|value| counts[usize::from(value)] += 1.0);
    let mean = counts.iter().sum::<f64>() / prime as f64;
    let squares = counts.iter().map(|count| (count - mean).powi(2) / mean).sum::<f64>();
    (squares - prime as f64).abs() < 5.0 * (2.0 * prime as f64).sqrt()
}

#[test]
fn narrow_draws_are_uniform_where_most_are_rejected() {
    let prime = NARROW_PRIMES[63] as u16;
    assert!(is_uniform(random(Narrow::new(63), 0, 1 << 21).into_iter(), prime.into()));
    let reduced_not_rejected = random(Narrow::new(0), 0, 1 << 21).into_iter().map(|x| x % prime);
    assert!(!is_uniform(reduced_not_rejected, prime.into()));
}

/// Replacements that came from the same spare words in each chunk would be uniform too.
#[test]
fn each_chunk_replaces_its_rejected_words_afresh() {
    let (kept, mended) = (random(Narrow::new(0), 0, 1 << 18), random(Narrow::new(63), 0, 1 << 18));
    let replacements: Vec<u16> =
        kept.iter().zip(mended).filter(|(a, b)| *a != b).map(|it| it.1).collect();
    let distinct = HashSet::<&u16>::from_iter(&replacements).len();
    assert!(replacements.len() > 8000 && 10 * distinct > 7 * replacements.len(), "{distinct}");
}

#[test]
fn derived_seeds_have_nothing_in_common_with_each_other_or_the_fingerprint() {
    let seed = seed();
    let mut halves = HashSet::from([seed.fingerprint()]);
    for (purpose, recipient) in [(0, 0), (0, 1), (1, 0), (1, 1), (0, 65_536)] {
        let derived = Prg::<Narrow>::derive(&seed, purpose, recipient);
        assert!(derived.expose().as_chunks().0.iter().all(|&half| halves.insert(half)));
    }
}
