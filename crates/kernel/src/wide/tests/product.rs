//! `mul_add` on every method, layout and thread count.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rayon::prelude::*;

use super::*;
use crate::MatMut;
use crate::product::tuning::Tuning;

/// Compares the whole storage of the result, so that a write between its rows is caught too.
fn check(
    [m, k, n]: [usize; 3],
    layouts: [Layout; 2],
    mut entries: Entries,
    p: u64,
    tuning: Tuning,
) {
    let a = Matrix::new(m, k, layouts[0], &mut entries, p);
    let b = Matrix::new(k, n, layouts[1], &mut entries, p);
    let c = Matrix::new(m, n, Layout::RowMajor, &mut entries, p);
    let (a, b, stride) = (a.view(), b.view(), c.strides.0);
    let mut expected = c.data.clone();
    for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let entry = &mut expected[i * stride + j];
        *entry = reference(*entry, (0..k).map(|l| (a.get(i, l), b.get(l, j))), p);
    }
    for mut kernel in kernels(p) {
        kernel.tuning = tuning;
        let mut found = c.data.clone();
        kernel.mul_add(MatMut::strided(&mut found, m, n, stride), a, b);
        assert!(found == expected, "{kernel:?}: {m}x{k}x{n}, {layouts:?}, {entries:?}");
    }
}

fn check_all(shapes: &[[usize; 3]], primes: &[u64], tuning: Tuning) {
    for &shape in shapes {
        for layouts in LAYOUTS.into_iter().flat_map(|a| LAYOUTS.map(|b| [a, b])) {
            for &p in primes {
                for entries in RESIDUES {
                    check(shape, layouts, entries, p, tuning);
                }
            }
        }
    }
}

const ONE_THREAD: Tuning = Tuning { work_per_thread: usize::MAX, ..Tuning::MEASURED };

fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

#[test]
fn small_and_empty_shapes_with_every_prime() {
    let sides = [0, 1, 2, 7, 35];
    let shapes = sides.map(|m| sides.map(|k| sides.map(|n| [m, k, n])));
    check_all(shapes.as_flattened().as_flattened(), &PRIMES, ONE_THREAD);
}

#[test]
fn thin_shapes() {
    for few in 1..=17 {
        check_all(&[[71, 133, few], [few, 133, 71], [37, few, 71]], &FEW_PRIMES, ONE_THREAD);
    }
    check_all(&[[3, 70, 1100], [40, 5, 4000], [4500, 9, 8]], &FEW_PRIMES, ONE_THREAD);
}

#[test]
fn inner_lengths_past_every_accumulator() {
    let shapes = [[1, 40_001, 1], [4, 33_001, 3], [2, 4096, 8], [1, 9001, 17], [17, 8300, 18]];
    check_all(&shapes, &FEW_PRIMES, ONE_THREAD);
}

#[test]
fn residues_on_either_side_of_half_the_modulus() {
    // As doubles they are the largest of either sign, and the sum of two must still be exact.
    for p in PRIMES.into_iter().chain([(1 << 51) - 1, (1 << 51) - 2]) {
        let sides = [(p - 1) / 2, p.div_ceil(2)];
        for (signs, kernel) in (0..16).flat_map(|signs| kernels(p).map(move |it| (signs, it))) {
            let side = |bit: usize| sides[signs >> bit & 1];
            let (n, k) = (33, 512);
            let a: Vec<u64> = (0..n * k).map(|at| side(at % 2)).collect();
            let b: Vec<u64> = (0..k * n).map(|at| side(2 + at / n % 2)).collect();
            let mut c = vec![0; n * n];
            let (left, right) = (MatRef::new(&a, n, k), MatRef::new(&b, k, n));
            kernel.mul_add(MatMut::new(&mut c, n, n), left, right);
            let expected = reference(0, (0..k).map(|l| (a[l], b[l * n])), p);
            assert!(c == vec![expected; n * n], "{kernel:?}: {signs}");
        }
    }
}

#[test]
fn several_cache_blocks() {
    check_all(&[[1041, 18, 19], [18, 515, 261]], &FEW_PRIMES, ONE_THREAD);
}

#[test]
fn strassen_on_odd_sizes() {
    for cutoff in [4, 16] {
        let tuning = Tuning { strassen_cutoff: Some(cutoff), ..ONE_THREAD };
        check_all(&[[17, 17, 33], [33, 35, 37], [18, 47, 21]], &PRIMES, tuning);
        check_all(&[[67, 65, 70]], &FEW_PRIMES, tuning);
    }
    let tuning = Tuning { strassen_cutoff: Some(4), ..ONE_THREAD };
    check_all(&[[4131, 17, 18], [17, 2063, 19], [19, 17, 531]], &[LARGEST], tuning);
}

#[test]
fn a_large_product_with_the_measured_thresholds() {
    // Freivalds's check: a full reference would take too long.
    let (m, k, n, p) = (1031, 1027, 2053, LARGEST);
    let mut entries = Entries::Random(3);
    let (a, b, probe) = (entries.take(m * k, p), entries.take(k * n, p), entries.take(n, p));
    let apply = |matrix: &[u64], x: &[u64]| -> Vec<u64> {
        let dot = |row: &[u64]| reference(0, row.iter().copied().zip(x.iter().copied()), p);
        matrix.chunks(x.len()).map(dot).collect()
    };
    let kernel = Kernel::new(p, Backend::best()).unwrap();
    let mut c = vec![0; m * n];
    pool(2).install(|| {
        kernel.mul_add(MatMut::new(&mut c, m, n), MatRef::new(&a, m, k), MatRef::new(&b, k, n))
    });
    assert!(apply(&c, &probe) == apply(&a, &apply(&b, &probe)));
}

#[test]
fn several_threads() {
    let tuning = Tuning { strassen_cutoff: Some(16), work_per_thread: 1 };
    let shapes = [[1, 1, 1], [2, 1, 3], [90, 40, 41], [3, 40, 150], [20, 900, 21], [1, 999, 1]];
    for threads in [1, 2, 3, 7] {
        pool(threads).install(|| check_all(&shapes, &[LARGEST], tuning));
    }
}

#[test]
fn products_nested_in_parallel_work() {
    let tuning = Tuning { work_per_thread: 1, ..Tuning::MEASURED };
    let product =
        |seed| check([50, 60, 70], [Layout::RowMajor; 2], Entries::Random(seed), LARGEST, tuning);
    pool(4).install(|| (0..64).into_par_iter().for_each(product));
}

#[test]
fn unreduced_entries_stay_inside_the_result() {
    for [m, k, n] in [[2, 3, 2], [40, 300, 2], [2, 300, 40], [41, 43, 45]] {
        for (layout, mut kernel) in LAYOUTS.into_iter().flat_map(|layout| {
            FEW_PRIMES.into_iter().flat_map(kernels).map(move |kernel| (layout, kernel))
        }) {
            kernel.tuning.strassen_cutoff = Some(4);
            let a = Matrix::new(m, k, layout, &mut Entries::Unreduced, 0);
            let b = Matrix::new(k, n, layout, &mut Entries::Unreduced, 0);
            let mut c = vec![u64::MAX; m * (n + 1)];
            kernel.mul_add(MatMut::strided(&mut c, m, n, n + 1), a.view(), b.view());
            assert!(c.chunks(n + 1).all(|row| row[n] == u64::MAX));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_modulus_and_shape(
        shape in [0..70usize, 0..70usize, 0..70usize],
        layouts in [0..3usize, 0..3usize],
        modulus in prop_oneof![
            (2..1u64 << 51, 0..50u32).prop_map(|(x, shift)| (x >> shift).max(2)),
            (1..1u64 << 17).prop_map(|gap| (1 << 51) - gap),
        ],
        cutoff in 1..40usize,
        seed: u64,
    ) {
        let tuning = Tuning { strassen_cutoff: Some(cutoff), ..ONE_THREAD };
        check(shape, layouts.map(|index| LAYOUTS[index]), Entries::Random(seed), modulus, tuning);
    }
}
