use crossalign_codec::{Points, ReedSolomon};
use crossalign_field::Field;

use crate::{Big, F11, evaluate, random, subsets};

/// Server 3 is silent.
const ANSWERED: [usize; 9] = [9, 8, 7, 6, 5, 4, 2, 1, 0];

/// Calls `check` with the code, the word and the liars, for every threshold and set of liars.
fn for_all_liars<F: Field>(check: impl Fn(&ReedSolomon<F>, &[F], Vec<usize>)) {
    let points = Points::<F>::standard(10, 0).unwrap();
    for threshold in 1..ANSWERED.len() {
        let code = ReedSolomon::new(&points, threshold).unwrap();
        for (case, places) in subsets(ANSWERED.len()).enumerate() {
            let honest = evaluate(points.alphas(), &random(2 * case, threshold, 1));
            let mut word = honest.select_rows(&ANSWERED).column(0);
            let errors = random::<F>(2 * case + 1, word.len(), 1).column(0);
            places
                .iter()
                .for_each(|&i| word[i] += if errors[i].is_zero() { F::ONE } else { errors[i] });
            check(&code, &word, places.iter().rev().map(|&i| ANSWERED[i]).collect());
        }
    }
}

fn radius<F: Field>(code: &ReedSolomon<F>) -> usize {
    (ANSWERED.len() - code.threshold()) / 2
}

#[test]
fn liars_are_found_up_to_half_the_spare_symbols_and_the_limit() {
    for_all_liars::<Big>(|code, word, liars| {
        for most in [0, 1, usize::MAX] {
            let expected = (liars.len() <= most.min(radius(code))).then(|| liars.clone());
            assert_eq!(code.locate_errors(&ANSWERED, word, most), expected);
        }
    });
}

/// In a tiny field, too many errors often land near another honest word.
#[test]
fn in_a_tiny_field_whatever_is_left_is_an_honest_word() {
    for_all_liars::<F11>(|code, word, liars| {
        let found = code.locate_errors(&ANSWERED, word, usize::MAX);
        if liars.len() <= radius(code) {
            assert_eq!(found, Some(liars));
        } else if let Some(found) = found {
            assert!(found.len() <= radius(code));
            let (kept, symbols): (Vec<usize>, Vec<F11>) =
                ANSWERED.iter().zip(word).filter(|(server, _)| !found.contains(server)).unzip();
            let extension = code.extension(&code.responders(&kept).unwrap());
            for (&server, &symbol) in kept.iter().zip(&symbols) {
                let terms = extension.row(server).iter().zip(&symbols).map(|(a, b)| a * b);
                assert_eq!(terms.sum::<F11>(), symbol);
            }
        }
    });
}

#[test]
fn without_spare_symbols_nothing_is_found() {
    let code = ReedSolomon::new(&Points::<Big>::standard(5, 0).unwrap(), 3).unwrap();
    let word = random(0, 3, 1).column(0);
    assert_eq!(code.locate_errors(&[0, 2, 4], &word, 1), Some(vec![]));
    assert_eq!(code.locate_errors(&[0, 2], &word[..2], 1), None);
}
