use crossalign_codec::{Points, ReedSolomon};
use crossalign_field::Field;

use crate::{Big, F11, evaluate, random, subsets};

fn any_responders_interpolate<F: Field>(points: &Points<F>) {
    let servers = points.alphas().len();
    for answered in subsets(servers).skip(1) {
        let threshold = answered.len();
        let code = ReedSolomon::new(points, threshold).unwrap();
        let responders = code.responders(&answered).unwrap();
        let polynomials = random(0, threshold, 3);
        let honest = evaluate(points.alphas(), &polynomials);
        let answers = honest.select_rows(&answered);
        assert_eq!(&code.extension(&responders) * &answers, honest);
        for wanted in [vec![], vec![threshold / 2], (0..threshold).rev().collect()] {
            let coefficients = &code.coefficients(&responders, &wanted) * &answers;
            assert_eq!(coefficients, polynomials.select_rows(&wanted));
        }
        assert!(code.coefficients(&responders, &[threshold, threshold + 1]).is_zero());
    }
}

#[test]
fn any_responders_give_every_answer_and_coefficient() {
    any_responders_interpolate(&Points::<F11>::standard(10, 0).unwrap());
    any_responders_interpolate(&Points::new(random::<Big>(1, 7, 1).column(0), vec![]).unwrap());
}

#[test]
fn responders_are_the_first_distinct_servers() {
    let code = ReedSolomon::new(&Points::<Big>::standard(6, 0).unwrap(), 3).unwrap();
    assert_eq!(code.responders(&[4, 4, 1, 4, 5, 0]).unwrap().servers(), [4, 1, 5]);
    assert_eq!(code.first_responders().servers(), [0, 1, 2]);
}
