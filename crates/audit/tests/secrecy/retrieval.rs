//! The three kinds of privacy in retrieval, on a database of two records over F₅.

use crossalign_audit::audit;
use crossalign_field::{Ark, Shape};
use crossalign_pir::{CLIENT, COLUMNS, Parameters, Pir};
use crossalign_protocol::{Builder, Dealing};
use crossalign_testkit::fields::{F5, F101};

use crate::census::Census;

const SHAPES: [Shape; 2] = [Shape::new(2, 1), Shape::new(1, 2)];

/// One row of two records, the selector of that row, and that of a column.
const GRID: [Shape; 3] = [Shape::new(1, 2), Shape::new(1, 1), Shape::new(1, 2)];

/// A case is two records, and then the query's two weights.
const OTHER_RECORDS: [[u64; 4]; 4] = [[0, 0, 1, 0], [3, 1, 1, 0], [2, 4, 1, 0], [4, 4, 1, 0]];
const OTHER_QUERIES: [[u64; 4]; 4] = [[3, 1, 1, 0], [3, 1, 0, 1], [3, 1, 0, 0], [3, 1, 2, 4]];
const SAME_ANSWER: [[u64; 4]; 5] =
    [[3, 0, 1, 0], [3, 1, 1, 0], [3, 2, 1, 0], [3, 3, 1, 0], [3, 4, 1, 0]];

fn count(colluding: usize, private: usize, dealers: Dealing, cases: &[[u64; 4]]) -> Census {
    let parameters = Parameters { symbols: 1, colluding, private, on_grid: false };
    let code = || Pir::<F5>::new(parameters, parameters.threshold()).unwrap();
    Census::of_shapes(|| Builder::new(code(), parameters.scan()).dealers(dealers), &SHAPES, cases)
}

#[test]
fn a_server_sees_nothing_of_the_records_or_the_query_and_two_see_both() {
    for cases in [OTHER_RECORDS, OTHER_QUERIES] {
        let census = count(1, 1, Dealing::Servers(1), &cases);
        assert!((0..3).all(|server| census.is_hidden_from(&[server])) && census.audit.servers);
        assert!(!census.is_hidden_from(&[0, 2]));
    }
}

#[test]
fn the_count_catches_records_or_a_query_without_masks() {
    for (colluding, private, bare, hidden) in
        [(0, 1, OTHER_RECORDS, OTHER_QUERIES), (1, 0, OTHER_QUERIES, OTHER_RECORDS)]
    {
        let census = count(colluding, private, Dealing::Servers(1), &bare);
        assert!(!census.is_hidden_from(&[1]) && !census.audit.servers);
        assert!(count(colluding, private, Dealing::Servers(1), &hidden).is_hidden_from(&[1]));
    }
}

#[test]
fn two_servers_see_nothing_of_a_query_where_t_is_two() {
    let census = count(0, 2, Dealing::Servers(1), &OTHER_QUERIES);
    assert!([[0, 1], [0, 2], [1, 2]].iter().all(|pair| census.is_hidden_from(pair)));
    assert!(!census.is_hidden_from(&[0, 1, 2]));
}

#[test]
fn the_client_sees_nothing_of_the_other_record() {
    for colluding in [0, 1] {
        let census = count(colluding, 1, Dealing::Servers(1), &SAME_ANSWER);
        assert!(census.always_gives(3) && census.is_hidden_from_master_as(&[CLIENT]));
        assert!(census.audit.master && census.audit.noise_vanishes);
    }
}

#[test]
fn without_noise_the_client_sees_more_of_replicated_records() {
    let census = count(0, 1, Dealing::Nobody, &SAME_ANSWER);
    assert!(census.always_gives(3));
    assert!(!census.is_hidden_from_master_as(&[CLIENT]) && !census.audit.master);
}

#[test]
fn the_audit_holds_for_a_client_with_x_servers_only_with_one_dealer_more() {
    for (dealers, holds, on_grid) in
        [(3, true, false), (2, false, false), (3, true, true), (2, false, true)]
    {
        let parameters = Parameters { symbols: 3, colluding: 2, private: 3, on_grid };
        let builder = Builder::new(Pir::<F101>::new(parameters, 13).unwrap(), parameters.scan());
        let found = audit(
            &builder
                .dealers(Dealing::Servers(dealers))
                .build(&[Ark::default()], 3, if on_grid { &GRID } else { &SHAPES })
                .unwrap(),
        )
        .unwrap();
        assert_eq!((found.servers, found.master, found.master_with_servers), (true, true, holds));
    }
}

fn count_on_grid(colluding: usize, private: usize, dealers: Dealing, cases: &[[u64; 5]]) -> Census {
    let parameters = Parameters { symbols: 1, colluding, private, on_grid: true };
    let code = || Pir::<F5>::new(parameters, parameters.threshold().max(2)).unwrap();
    Census::of_shapes(|| Builder::new(code(), parameters.scan()).dealers(dealers), &GRID, cases)
}

#[test]
fn on_a_grid_a_server_sees_neither_records_nor_selectors_and_a_missing_mask_is_caught() {
    let records = [[0, 0, 1, 1, 0], [3, 1, 1, 1, 0], [2, 4, 1, 1, 0]];
    let queries = [[3, 1, 1, 1, 0], [3, 1, 1, 0, 1], [3, 1, 0, 0, 0], [3, 1, 2, 4, 3]];
    for (cases, [colluding, private]) in [(&records[..], [0, 1]), (&queries, [1, 0])] {
        let census = count_on_grid(1, 1, Dealing::Nobody, cases);
        assert!((0..4).all(|server| census.is_hidden_from(&[server])) && census.audit.servers);
        assert!(!census.is_hidden_from(&[0, 3]));
        let twin = count_on_grid(colluding, private, Dealing::Nobody, cases);
        assert!(!twin.is_hidden_from(&[1]) && !twin.audit.servers);
    }
}

#[test]
fn on_a_grid_only_noise_keeps_the_other_record_from_the_client() {
    let cases = [[3, 0, 1, 1, 0], [3, 1, 1, 1, 0], [3, 4, 1, 1, 0]];
    for (dealers, is_hidden) in [(Dealing::Servers(1), true), (Dealing::Nobody, false)] {
        let census = count_on_grid(0, 1, dealers, &cases);
        assert!(census.always_gives(3));
        assert_eq!(
            [census.is_hidden_from_master_as(&[CLIENT, COLUMNS]), census.audit.master],
            [is_hidden; 2]
        );
    }
}
