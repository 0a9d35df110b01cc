use std::panic::catch_unwind;

use crossalign_field::{Field, Lane, Matrix};

use crate::{Bn254, random, random_matrix};

on_every_field!(entrywise, mul_add_on_windows, combine, words_round_trip, words_out_of_range);

/// With 8 inputs and 8 outputs, long enough to be split between threads, and unevenly.
const LONG: usize = (1 << 15) + 37;

fn entrywise<F: Field>() {
    for len in [0, 1, 7, 8, 9, 67, 5000] {
        assert_eq!(F::zeros(len), vec![F::ZERO; len]);
        let largest = vec![-F::ONE; len];
        for (x, y) in [(random(0, len), random(1, len)), (largest.clone(), largest)] {
            let check = |bulk: &dyn Fn(&mut [F]), plain: &dyn Fn(F, F) -> F| {
                let mut got = x.clone();
                bulk(&mut got);
                assert_eq!(got, x.iter().zip(&y).map(|(&a, &b)| plain(a, b)).collect::<Vec<_>>());
            };
            check(&|x| F::add_entries(x, &y), &|a, b| a + b);
            check(&|x| F::mul_entries(x, &y), &|a, b| a * b);
            for factor in [F::ZERO, -F::ONE, random(2, 1)[0]] {
                check(&|x| F::add_scaled(x, factor, &y), &|a, b| a + factor * b);
            }
            assert_eq!(F::dot(&x, &y), x.iter().zip(&y).map(|(&a, b)| a * b).sum());
        }
    }
}

fn mul_add_on_windows<F: Field>() {
    for (m, k, n) in [(0, 2, 2), (2, 0, 2), (2, 2, 0), (1, 1, 1), (9, 70, 1), (19, 33, 41)] {
        let (a, b) = (random_matrix::<F>(0, m + 1, k + 2), random_matrix::<F>(1, n, k));
        let mut c = random_matrix::<F>(2, m, n + 3);
        let expected = Matrix::from_fn(m, n + 3, |i, j| {
            c[(i, j)] + (0..k).filter(|_| j < n).map(|l| a[(i + 1, l + 2)] * b[(j, l)]).sum::<F>()
        });
        let part = crossalign_field::MatMut::strided(c.view_mut().into_data(), m, n, n + 3);
        F::mul_add(part, a.view().window(1..m + 1, 2..k + 2), b.view().transpose());
        assert_eq!(c.entries(), expected.entries());
    }
}

fn combined<F: Field>(by: &Matrix<F>, inputs: &[Vec<F>], lens: &[usize]) -> Vec<Vec<F>> {
    let mut outputs: Vec<Vec<F>> = lens.iter().map(|&len| vec![F::ONE; len]).collect();
    let inputs: Vec<&[F]> = inputs.iter().map(Vec::as_slice).collect();
    let mut slices: Vec<&mut [F]> = outputs.iter_mut().map(Vec::as_mut_slice).collect();
    F::combine(by.view(), &inputs, &mut slices);
    outputs
}

fn combine<F: Field>() {
    for (rows, cols, len) in [(0, 2, 5), (2, 0, 5), (2, 2, 0), (5, 3, 67), (8, 8, LONG)] {
        let by = random_matrix::<F>(99, rows, cols);
        let inputs: Vec<Vec<F>> = (0..cols).map(|j| random(j, len)).collect();
        for (i, output) in combined(&by, &inputs, &vec![len; rows]).into_iter().enumerate() {
            let plain = (0..len).map(|e| (0..cols).map(|j| by[(i, j)] * inputs[j][e]).sum::<F>());
            assert!(plain.eq(output), "row {i} of {rows}x{cols}, {len} long");
        }
    }
}

#[test]
fn combine_refuses_unequal_blocks_at_any_size() {
    let by = random_matrix::<Lane<0>>(0, 8, 8);
    for (len, extra) in [(5, 1), (LONG, 1), (1 << 15, 1 << 15)] {
        let mut lens = [len; 8];
        lens[7] += extra;
        let (even, uneven) = ([len; 8].map(Field::zeros), lens.map(Field::zeros));
        assert!(catch_unwind(|| combined(&by, &uneven, &[len; 8])).is_err(), "input, {len}");
        assert!(catch_unwind(|| combined(&by, &even, &lens)).is_err(), "output, {len}");
    }
}

fn words_round_trip<F: Field>() {
    let values = [vec![F::from(3u64), F::ZERO, -F::ONE], random(0, 20)].concat();
    let words = F::into_words(values.clone());
    assert_eq!((words.len(), words[0]), (values.len() * F::WORDS, 3));
    assert_eq!(F::as_words(&values), words);
    assert_eq!(F::from_words(words), Some(values));
    assert_eq!(F::from_words(Vec::new()), Some(Vec::new()));
}

fn words_out_of_range<F: Field>() {
    for bad in [F::MODULUS.as_ref(), &vec![u64::MAX; F::WORDS]] {
        for place in 0..19 {
            let mut words = F::into_words(random(0, 19));
            words[place * F::WORDS..][..F::WORDS].copy_from_slice(bad);
            assert_eq!(F::from_words(words), None);
        }
    }
}

#[test]
fn an_element_cut_short_is_refused() {
    assert_eq!(Bn254::from_words(vec![1; 7]), None);
}
