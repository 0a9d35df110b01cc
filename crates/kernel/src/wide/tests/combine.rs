//! `combine` on dense and sparse coefficients.

use super::*;

fn check(coefficients: MatRef<u64>, len: usize, mut entries: Entries, p: u64) {
    let (rows, cols) = (coefficients.rows(), coefficients.cols());
    let blocks: Vec<_> = (0..cols).map(|_| entries.take(len, p)).collect();
    let inputs: Vec<_> = blocks.iter().map(Vec::as_slice).collect();
    let entry =
        |i, e: usize| reference(0, (0..cols).map(|j| (coefficients.get(i, j), inputs[j][e])), p);
    let expected: Vec<Vec<_>> =
        (0..rows).map(|i| (0..len).map(|e| entry(i, e)).collect()).collect();
    for mut kernel in kernels(p) {
        for cutoff in [None, Some(8)] {
            kernel.tuning.strassen_cutoff = cutoff;
            let mut found = vec![vec![0xdead_beef; len]; rows];
            let mut outputs: Vec<_> = found.iter_mut().map(Vec::as_mut_slice).collect();
            kernel.combine(coefficients, &inputs, &mut outputs);
            assert!(
                found == expected,
                "{kernel:?}: {coefficients:?}, blocks of {len}, {entries:?}"
            );
        }
    }
}

fn check_dense(rows: usize, cols: usize, len: usize, primes: &[u64]) {
    for &p in primes {
        for mut entries in RESIDUES {
            for layout in LAYOUTS {
                check(Matrix::new(rows, cols, layout, &mut entries, p).view(), len, entries, p);
            }
        }
    }
}

#[test]
fn small_coefficients_with_every_prime() {
    for (rows, cols) in [(0, 2), (2, 0), (1, 1), (3, 2), (2, 3), (5, 9), (35, 18)] {
        for len in [0, 1, 7, 8, 33, 301] {
            check_dense(rows, cols, len, &PRIMES);
        }
    }
}

#[test]
fn long_blocks_and_many_inputs() {
    for (rows, cols, len) in
        [(3, 2, 65_536), (2, 5000, 17), (3, 5000, 1), (18, 1024, 40), (2, 70, 700)]
    {
        check_dense(rows, cols, len, &FEW_PRIMES);
    }
}

#[test]
fn zero_unit_sparse_and_dense_rows_together() {
    for p in PRIMES {
        for (cols, len) in [(1, 300), (4, 20_000), (300, 601)] {
            let mut weights = Entries::Random(2).take(6 * cols, p);
            weights[cols..4 * cols].fill(0);
            weights[3 * cols - 1] = 1;
            weights[3 * cols] = p - 1;
            weights[4 * cols..5 * cols].iter_mut().step_by(2).for_each(|weight| *weight = 0);
            let coefficients = MatRef::new(&weights, 6, cols);
            check(coefficients, len, Entries::Random(3), p);
            check(coefficients.window(1..5, 0..cols), len, Entries::Largest, p);
        }
    }
}
