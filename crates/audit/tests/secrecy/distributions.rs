//! What each party's view depends on, counted over F₅ on three servers, and what the audit says.

use crossalign_codec::{Codec, Map, Points, ReedSolomon};
use crossalign_field::{Matrix, Shape};
use crossalign_gcsa::PaperNoise;
use crossalign_protocol::{Builder, Dealing};
use crossalign_testkit::fields::F5;

use crate::census::{Census, Naming, all_pairs};
use crate::codes::{Twin, UNCUT, aligned, ep, gcsa, inner, ncsa, product, ps};

const PRIVATE: bool = true;
const LEAKS: bool = false;
const PRODUCT_TWO: [[u64; 2]; 3] = [[1, 2], [2, 1], [3, 4]];
/// Inputs with any other product look alike to a lone master even without noise.
const PRODUCT_ZERO: [[u64; 2]; 3] = [[0, 0], [0, 1], [3, 0]];

/// The counts for the master alone and then with each server, which the audit must agree with.
fn against_the_master(census: &Census) -> [bool; 4] {
    let row = [&[][..], &[0], &[1], &[2]].map(|with| census.is_hidden_from_master_with(with));
    assert_eq!(census.audit.master, row[0], "{row:?}");
    assert_eq!(census.audit.master_with_servers, row[1..] == [PRIVATE; 3], "{row:?}");
    row
}

/// A row of the leak table, for a scheme that computes the right product. It must be the same on
/// both sets of inputs, with seeds and without.
fn row(builder: impl Fn() -> Builder<F5>) -> [bool; 4] {
    let [plain, seeded] = [false, true].map(|seeds| row_of_one_form(|| builder().seeds(seeds)));
    assert_eq!(plain, seeded);
    plain
}

fn row_of_one_form(builder: impl Fn() -> Builder<F5>) -> [bool; 4] {
    let [on_two, on_zero] = [(2, PRODUCT_TWO), (0, PRODUCT_ZERO)].map(|(product, cases)| {
        let census = Census::take(&builder, 2, &cases);
        assert!(census.always_gives(product) && census.audit.noise_vanishes);
        against_the_master(&census)
    });
    assert_eq!(on_two, on_zero);
    on_two
}

/// The counts for each server on every pair of inputs, which the audit must agree with.
fn against_each_server<C: Codec<F5>>(codec: impl Fn() -> C) -> [bool; 3] {
    let [plain, seeded] = [false, true].map(|seeds| {
        let census = Census::take(
            || product(codec()).dealers(Dealing::Servers(1)).seeds(seeds),
            2,
            &all_pairs(),
        );
        let row = [0, 1, 2].map(|server| census.is_hidden_from(&[server]));
        assert_eq!(census.audit.servers, row == [PRIVATE; 3], "{row:?}");
        row
    });
    assert_eq!(plain, seeded);
    plain
}

#[test]
fn the_leak_table_holds_cell_by_cell() {
    let null_space = |dealers| product(gcsa([1, 1], UNCUT, 1)).dealers(Dealing::Servers(dealers));
    let paper =
        |dealers| aligned(gcsa([1, 1], UNCUT, 1), PaperNoise).dealers(Dealing::Servers(dealers));
    assert_eq!(row(|| paper(1)), [PRIVATE, LEAKS, LEAKS, LEAKS]);
    assert_eq!(row(|| null_space(1)), [PRIVATE, LEAKS, PRIVATE, PRIVATE]);
    assert_eq!(row(|| paper(2)), [PRIVATE, LEAKS, LEAKS, LEAKS]);
    assert_eq!(row(|| null_space(2)), [PRIVATE; 4]);
}

#[test]
fn the_count_catches_missing_noise() {
    let bare = || product(gcsa([1, 1], UNCUT, 1)).dealers(Dealing::Nobody);
    assert_eq!(against_the_master(&Census::take(bare, 2, &PRODUCT_ZERO)), [LEAKS; 4]);
}

#[test]
fn noise_from_the_sources_resists_the_master_with_a_server() {
    assert_eq!(row(|| product(gcsa([1, 1], UNCUT, 1)).dealers(Dealing::Sources)), [PRIVATE; 4]);
}

#[test]
fn the_other_schemes_resist_the_master_with_a_server() {
    assert_eq!(row(|| product(ncsa(2, 1, 1))), [PRIVATE; 4]);
    assert_eq!(row(|| product(ep(UNCUT, 1))), [PRIVATE; 4]);
    assert_eq!(row(|| product(ps(UNCUT, 1))), [PRIVATE; 4]);
    assert_eq!(row(|| product(inner(1, 1))), [PRIVATE; 4]);
}

#[test]
fn no_server_sees_anything_of_the_inputs() {
    assert_eq!(against_each_server(|| gcsa([1, 1], UNCUT, 1)), [PRIVATE; 3]);
    assert_eq!(against_each_server(|| ncsa(2, 1, 1)), [PRIVATE; 3]);
    assert_eq!(against_each_server(|| ep(UNCUT, 1)), [PRIVATE; 3]);
    assert_eq!(against_each_server(|| ps(UNCUT, 1)), [PRIVATE; 3]);
    assert_eq!(against_each_server(|| inner(1, 1)), [PRIVATE; 3]);
}

#[test]
fn the_count_catches_a_missing_mask() {
    let bare = || Twin::of(gcsa([1, 1], UNCUT, 1)).without_a_mask();
    assert_eq!(against_each_server(bare), [LEAKS; 3]);
}

#[test]
fn the_count_catches_the_server_at_zero_in_the_second_round() {
    let at_zero = || Twin::of(ps(UNCUT, 1)).resharing_at_zero(2);
    assert_eq!(against_each_server(at_zero), [PRIVATE, PRIVATE, LEAKS]);
}

/// A product with X = 2 takes five servers and F₅ has room for four, so the map here is linear.
#[test]
fn two_servers_see_nothing_where_x_is_two_and_three_do() {
    let builder = || Builder::new(ncsa(1, 1, 2), Map::entrywise(1)).dealers(Dealing::Servers(1));
    let census = Census::take(builder, 1, &[[0], [1], [2], [3], [4]]);
    assert!([[0, 1], [0, 2], [1, 2]].iter().all(|pair| census.is_hidden_from(pair)));
    assert!(census.audit.servers);
    assert!(!census.is_hidden_from(&[0, 1, 2]));
}

/// One mask for both groups would show a server the difference of the two items.
#[test]
fn each_group_has_masks_of_its_own() {
    let hidden = |twin: fn() -> Twin<F5>| {
        let builder =
            || Builder::new(twin(), Map::entrywise(1)).dealers(Dealing::Servers(1)).seeds(true);
        let census = Census::take(builder, 1, &all_pairs());
        ([0, 1, 2].map(|server| census.is_hidden_from(&[server])), census.audit.servers)
    };
    assert_eq!(hidden(|| Twin::of(ncsa(1, 2, 1))), ([PRIVATE; 3], true));
    assert_eq!(hidden(|| Twin::of(ncsa(1, 2, 1)).without_a_mask()), ([LEAKS; 3], false));
}

/// Noise cannot cover what decoding keeps. Here that is A·Z^B + Z^A·B, which is 0 only for 0 and 0.
#[test]
fn masks_that_reach_the_result_tell_the_master_more() {
    let decoded_from = |power: usize| {
        let builder = || {
            let mut twin = Twin::of(ep(UNCUT, 1));
            let answers = twin.answers.clone();
            twin.decoding = Box::new(move |responders| answers.coefficients(responders, &[power]));
            product(twin)
        };
        against_the_master(&Census::take(builder, 2, &PRODUCT_ZERO))
    };
    assert_eq!(decoded_from(0), [PRIVATE; 4]);
    assert_eq!(decoded_from(1), [LEAKS; 4]);
}

/// The master reads off a mask that only one server uses, and any other has what it masked.
#[test]
fn servers_must_reshare_under_masks_that_cover_each_other() {
    let first_server_masks_at = |power: usize| {
        row(|| {
            let (mut twin, points) = (Twin::of(ps(UNCUT, 1)), Points::standard(3, 0).unwrap());
            let answers = ReedSolomon::new(&points, 3).unwrap();
            twin.answers = answers.clone();
            twin.decoding = Box::new(move |responders| answers.coefficients(responders, &[0]));
            let columns = [twin.resharings[0].column(0), points.powers(power)];
            twin.resharings[0] = Matrix::from_columns(3, &columns);
            product(twin)
        })
    };
    assert_eq!(first_server_masks_at(1), [PRIVATE; 4]);
    assert_eq!(first_server_masks_at(2), [PRIVATE, PRIVATE, LEAKS, LEAKS]);
}

const OWN_SEEDS: Naming = |server| server as u8;
const ONE_SEED: Naming = |_| 0;

#[test]
fn two_servers_that_share_a_seed_for_their_shares_are_caught() {
    for (naming, verdict) in [(OWN_SEEDS, PRIVATE), (ONE_SEED, LEAKS)] {
        let builder = || {
            Builder::new(ncsa(1, 1, 2), Map::entrywise(1)).dealers(Dealing::Servers(1)).seeds(true)
        };
        let census = Census::with_naming(builder, &[Shape::new(1, 1)], &[[0], [1], [4]], naming);
        assert_eq!([[0, 2], [1, 2]].map(|pair| census.is_hidden_from(&pair)), [verdict; 2]);
        assert_eq!(census.audit.servers, verdict);
    }
}

#[test]
fn two_servers_that_share_a_seed_for_their_noise_are_caught() {
    for (naming, verdict) in [(OWN_SEEDS, PRIVATE), (ONE_SEED, LEAKS)] {
        let builder = || product(gcsa([1, 1], UNCUT, 1)).seeds(true);
        let census = Census::with_naming(builder, &[Shape::new(1, 1); 2], &PRODUCT_ZERO, naming);
        assert!(census.always_gives(0));
        assert_eq!(
            [census.is_hidden_from_master_with(&[0]), census.audit.master_with_servers],
            [verdict; 2]
        );
    }
}
