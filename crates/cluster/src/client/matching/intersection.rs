//! One side of a Diffie–Hellman set intersection over ristretto255, with no network.
//!
//! A side with the secret a sends a·H(id) for its ids, shuffled. For each point P of the other's it
//! returns a tag of a·P, and keeps that tag. An id is common if the tag that comes back for it was kept.

use std::ops::Range;

use crossalign_error::Error;
use crossalign_field::random_bytes;
use curve25519_dalek::Scalar;
use curve25519_dalek::ristretto::{CompressedRistretto, RistrettoPoint};
use curve25519_dalek::traits::IsIdentity;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use sha2::{Digest, Sha512};
use zeroize::Zeroizing;

pub(super) type Point = [u8; 32];
/// Among ten million ids on each side, two share a tag with a chance below 2⁻⁸⁰.
pub(super) type Tag = [u8; 16];

/// The points that share one inversion when they are compressed.
const BATCH: usize = 256;

pub(super) struct Side<'a> {
    ids: &'a [&'a str],
    exchange: [u8; 32],
    secret: Zeroizing<Scalar>,
    /// The places of the ids, in the order in which they are sent.
    order: Vec<usize>,
    /// The tags of the other's ids.
    kept: Vec<Tag>,
    /// The tags of this side's, in the order sent.
    returned: Vec<Tag>,
}

impl<'a> Side<'a> {
    pub fn new(ids: &'a [&'a str], exchange: [u8; 32]) -> Result<Self, Error> {
        let secret =
            Zeroizing::new(Scalar::from_bytes_mod_order_wide(&Zeroizing::new(random_bytes()?)));
        let mut order = Vec::from_iter(0..ids.len());
        order.shuffle(&mut StdRng::from_seed(random_bytes()?));
        Ok(Self { ids, exchange, secret, order, kept: Vec::new(), returned: Vec::new() })
    }

    fn hash(&self, purpose: &[u8; 16], bytes: &[u8]) -> [u8; 64] {
        Sha512::new()
            .chain_update(purpose)
            .chain_update(self.exchange)
            .chain_update(bytes)
            .finalize()
            .into()
    }

    /// Only doubled points can be compressed together. Both sides double, so their tags still agree.
    fn multiply(
        &self,
        points: impl Iterator<Item = RistrettoPoint>,
    ) -> impl Iterator<Item = Point> {
        let products = Vec::from_iter(points.map(|point| point * *self.secret));
        RistrettoPoint::double_and_compress_batch(&products).into_iter().map(|point| point.0)
    }

    /// The points of the ids at these places in the order of sending.
    pub fn blind(&self, places: Range<usize>) -> Vec<Point> {
        let point = |&row: &usize| {
            RistrettoPoint::from_uniform_bytes(
                &self.hash(b"crossalign id 2 ", self.ids[row].as_bytes()),
            )
        };
        self.order[places]
            .par_chunks(BATCH)
            .flat_map_iter(|rows| self.multiply(rows.iter().map(point)))
            .collect()
    }

    /// The tags of the other's points, in their order. `None` if one is no point, or the neutral one.
    pub fn answer(&mut self, points: &[Point]) -> Option<Vec<Tag>> {
        let tags = |points: &[Point]| {
            let decode = |&point: &Point| {
                CompressedRistretto(point).decompress().filter(|it| !it.is_identity())
            };
            let points: Vec<_> = points.iter().map(decode).collect::<Option<_>>()?;
            let tag = |point: Point| {
                *self
                    .hash(b"crossalign tag 2", &point)
                    .first_chunk()
                    .expect("a hash is longer than a tag")
            };
            Some(Vec::<Tag>::from_iter(self.multiply(points.into_iter()).map(tag)))
        };
        let tags = points.par_chunks(BATCH).map(tags).collect::<Option<Vec<_>>>()?.concat();
        self.kept.extend(&tags);
        Some(tags)
    }

    /// Takes the other's answer to the next of this side's points.
    pub fn receive(&mut self, tags: &[Tag]) {
        self.returned.extend(tags);
    }

    /// The places of the common ids, in the order of those ids.
    pub fn finish(mut self) -> Vec<usize> {
        self.kept.par_sort_unstable();
        let common = self
            .order
            .par_iter()
            .zip(&self.returned)
            .filter(|(_, tag)| self.kept.binary_search(tag).is_ok());
        let mut rows: Vec<usize> = common.map(|(&row, _)| row).collect();
        rows.par_sort_unstable_by_key(|&row| self.ids[row]);
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(range: Range<usize>) -> Vec<String> {
        range.map(|it| format!("id{it:03}")).collect()
    }

    fn exchange(a: &mut Side, b: &mut Side) {
        let (of_a, of_b) = (a.blind(0..a.ids.len()), b.blind(0..b.ids.len()));
        a.receive(&b.answer(&of_a).unwrap());
        b.receive(&a.answer(&of_b).unwrap());
    }

    #[test]
    fn both_find_the_common_ids_in_one_order_and_only_within_one_exchange() {
        let (a, b) = (names(0..300), names(280..310));
        let (a, b) = (
            Vec::from_iter(a.iter().map(String::as_str)),
            Vec::from_iter(b.iter().rev().map(String::as_str)),
        );
        for (exchanges, expected) in [([1, 1], names(280..300)), ([1, 2], Vec::new())] {
            let (mut one, mut other) = (
                Side::new(&a, [exchanges[0]; 32]).unwrap(),
                Side::new(&b, [exchanges[1]; 32]).unwrap(),
            );
            exchange(&mut one, &mut other);
            assert_eq!(Vec::from_iter(one.finish().iter().map(|&row| a[row])), expected);
            assert_eq!(Vec::from_iter(other.finish().iter().map(|&row| b[row])), expected);
        }
    }

    #[test]
    fn a_guessed_id_cannot_be_tried_against_the_points() {
        let (ids, known) = (["ann", "ben", "cy"], || Zeroizing::new(Scalar::ONE));
        let side = || Side::new(&ids, [7; 32]).unwrap();
        let is_exposed = |sent: &Side, guesser: &Side| {
            guesser.blind(0..3).iter().any(|guess| sent.blind(0..3).contains(guess))
        };
        let guesser = Side { secret: known(), ..side() };
        assert!(!is_exposed(&side(), &guesser) && !is_exposed(&side(), &side()));
        assert!(
            is_exposed(&Side { secret: known(), ..side() }, &guesser),
            "the twin with no secret is caught"
        );
    }

    #[test]
    fn the_place_of_a_common_id_says_nothing_of_its_row() {
        let ids = ["ann", "ben", "cy", "dee"];
        let places_seen = |make: &dyn Fn() -> Side<'static>| {
            let mut seen = [false; 4];
            for _ in 0..100 {
                let (mut sender, mut curious) = (make(), Side::new(&["ben"], [0; 32]).unwrap());
                exchange(&mut sender, &mut curious);
                seen[curious.kept.iter().position(|tag| *tag == curious.returned[0]).unwrap()] =
                    true;
            }
            seen
        };
        let ids: &'static [&str] = Vec::leak(ids.into());
        let side = || Side::new(ids, [0; 32]).unwrap();
        assert_eq!(places_seen(&side), [true; 4]);
        assert_eq!(
            places_seen(&|| Side { order: (0..4).collect(), ..side() }),
            [false, true, false, false],
            "the twin that does not shuffle is caught"
        );
    }

    #[test]
    fn what_is_no_point_gets_no_answer() {
        let mut side = Side::new(&[], [0; 32]).unwrap();
        assert_eq!([side.answer(&[[0; 32]]), side.answer(&[[0xff; 32]])], [None, None]);
    }
}
