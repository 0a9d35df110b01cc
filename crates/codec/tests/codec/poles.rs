use crossalign_codec::{Points, PoleCode, Poles};
use crossalign_field::{Field, Matrix};

use crate::{Big, evaluate, random, subsets};

/// Two groups of two double poles, over a polynomial of three coefficients.
fn code() -> PoleCode<Big> {
    let poles = Poles { groups: 2, per_group: 2, order: 2, degree: 3 };
    PoleCode::new(poles, Points::standard(13, 4).unwrap(), 11).unwrap()
}

#[test]
fn decoding_reads_each_pole_alone_and_drops_the_polynomial() {
    let code = code();
    let polynomial = evaluate(code.points().alphas(), &random(0, 3, 3));
    for answered in subsets(13).filter(|answered| answered.len() == 11) {
        let responders = code.answers().responders(&answered).unwrap();
        let decoding = code.decoding(&responders, &[0, 1]);
        assert!((&decoding * &polynomial.select_rows(&answered)).is_zero());
        for pole in 0..4 {
            let terms = code.pole_terms(pole);
            let answers = terms.select_rows(&answered);
            let unit = Matrix::from_fn(8, 2, |i, j| Big::from(i == 2 * pole + j));
            assert_eq!(&decoding * &answers, unit);
            assert_eq!(&code.answers().extension(&responders) * &answers, terms);
        }
    }
}

#[test]
fn errors_are_located_in_scaled_answers() {
    let (code, servers) = (code(), Vec::from_iter(0..13));
    let mut word = code.pole_terms(2).column(0);
    assert_eq!(code.answers().locate_errors(&servers, &word, 1), Some(vec![]));
    word[5] += Big::ONE;
    assert_eq!(code.answers().locate_errors(&servers, &word, 1), Some(vec![5]));
}
