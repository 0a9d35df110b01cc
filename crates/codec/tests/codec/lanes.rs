//! Large codes in a field that is not one of `ark-ff`'s, and whose prime only this thread knows.

use crossalign_codec::{Points, PoleCode, Poles, ReedSolomon};
use crossalign_field::{Field, Lane, Matrix, Narrow, Residue, Wide};

use crate::{evaluate, random};

const SERVERS: usize = 201;

fn in_lanes(check: fn()) {
    Narrow::new(0).enter(check);
    Narrow::new(63).enter(check);
    Wide::new(3).enter(check);
}

#[test]
fn answers_are_interpolated_and_liars_located() {
    in_lanes(|| {
        let (points, servers) = (Points::standard(SERVERS, 0).unwrap(), Vec::from_iter(0..SERVERS));
        let (code, polynomial) = (ReedSolomon::new(&points, 80).unwrap(), random(0, 80, 1));
        let honest: Matrix<Residue> = evaluate(points.alphas(), &polynomial);
        let responders = code.responders(&servers[100..]).unwrap();
        let answers = honest.select_rows(responders.servers());
        assert_eq!(&code.extension(&responders) * &answers, honest);
        assert_eq!(&code.coefficients(&responders, &servers[..80]) * &answers, polynomial);

        let (mut word, mut liars) = (honest.column(0), Vec::new());
        for liar in (0..61).map(|liar| 3 * liar) {
            assert_eq!(code.locate_errors(&servers, &word, SERVERS).as_ref(), Some(&liars));
            word[liar] += Residue::from(1 + liar as u64).pow(5);
            liars.push(liar);
        }
        assert_eq!(code.locate_errors(&servers, &word, SERVERS), None);
    });
}

#[test]
fn poles_of_a_high_order_are_read_alone() {
    in_lanes(|| {
        let poles = Poles { groups: 2, per_group: 2, order: 40, degree: 2 };
        let code = PoleCode::new(poles, Points::standard(SERVERS, 4).unwrap(), SERVERS).unwrap();
        let decoding = code.decoding(&code.answers().first_responders(), &Vec::from_iter(0..40));
        for pole in 0..4 {
            let unit = Matrix::from_fn(160, 40, |i, j| Residue::from(i == 40 * pole + j));
            assert_eq!(&decoding * &code.pole_terms(pole), unit);
        }
    });
}
