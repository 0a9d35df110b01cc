//! Every routine of every available back end against plain 64-bit arithmetic.

use super::check::agrees_with_portable;
use super::*;
use crate::product::tuning::Tuning;
use crate::{Backend, MatMut};

/// The largest modulus of all, the first and last lane, one where 2¹⁶ mod p is nearly p, and tiny ones.
const MODULI: [u16; 6] = [16383, 16381, 15739, 13109, 101, 3];

fn kernels(modulus: u16) -> impl Iterator<Item = Kernel<u16>> {
    Backend::available().into_iter().map(move |backend| Kernel::new(modulus, backend).unwrap())
}

/// Entries at random, or all one value.
fn entries(fill: Option<u16>, len: usize, salt: u64, p: u16) -> Vec<u16> {
    let random = |at: u64| {
        let x = (at + (salt << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((x ^ x >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) % u64::from(p)
    };
    (1..=len as u64).map(|at| fill.unwrap_or(random(at) as u16)).collect()
}

/// The largest sums of each sign, whether or not a method centres an operand.
fn fills(p: u16) -> [[Option<u16>; 2]; 7] {
    let [up, down, top] = [p / 2, p / 2 + 1, p - 1].map(Some);
    [[None, None], [up, up], [up, down], [up, top], [down, top], [top, up], [top, down]]
}

fn check(p: u16, [m, k, n]: [usize; 3], fill: [Option<u16>; 2], turned: [bool; 2], tuning: Tuning) {
    let (a, b) =
        (entries(fill[0], (m + 1) * (k + 1), 1, p), entries(fill[1], (k + 1) * (n + 1), 2, p));
    let view = |words, rows, cols, is_turned| match is_turned {
        true => MatRef::strided(words, rows, cols, 1, rows + 1),
        false => MatRef::strided(words, rows, cols, cols + 1, 1),
    };
    let (a, b) = (view(&a, m, k, turned[0]), view(&b, k, n, turned[1]));
    let start = entries(None, m * (n + 2), 3, p);
    let mut expected = start.clone();
    for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let sum: u64 = (0..k).map(|l| u64::from(a.get(i, l)) * u64::from(b.get(l, j))).sum();
        let entry = &mut expected[i * (n + 2) + j];
        *entry = ((sum + u64::from(*entry)) % u64::from(p)) as u16;
    }
    for mut kernel in kernels(p) {
        let mut c = start.clone();
        kernel.tuning = tuning;
        kernel.mul_add(MatMut::strided(&mut c, m, n, n + 2), a, b);
        assert!(c == expected, "{kernel:?} on {m}x{k}x{n}, {fill:?}, {turned:?}");
    }
}

fn check_all(shapes: &[[usize; 3]], moduli: &[u16], tuning: Tuning) {
    for (&shape, &p) in shapes.iter().flat_map(|shape| moduli.iter().map(move |p| (shape, p))) {
        fills(p).into_iter().for_each(|fill| check(p, shape, fill, [false; 2], tuning));
        for turned in [[true, false], [false, true], [true, true]] {
            check(p, shape, [None; 2], turned, tuning);
        }
    }
}

#[test]
fn small_and_ragged_shapes() {
    let sides = [0, 1, 2, 5, 9, 17, 33, 67];
    let shapes =
        sides.iter().flat_map(|&m| sides.iter().flat_map(move |&k| sides.map(|n| [m, k, n])));
    check_all(&Vec::from_iter(shapes), &[16381, 3], Tuning::MEASURED);
}

#[test]
fn inner_lengths_past_every_limit() {
    let shapes =
        [[9, 32, 13], [9, 34, 70], [11, 2083, 13], [2, 1031, 35], [6, 4099, 1], [3, 70_001, 2]];
    check_all(&shapes, &MODULI, Tuning::MEASURED);
}

#[test]
fn sides_past_a_block() {
    check_all(
        &[[2060, 18, 13], [9, 19, 530], [5, 3, 20_000], [3, 2, 17_000]],
        &[16381],
        Tuning::MEASURED,
    );
}

#[test]
fn strassen_and_threads() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for (cutoff, work_per_thread) in [(20, usize::MAX), (4, usize::MAX), (8, 1)] {
        let tuning = Tuning { strassen_cutoff: Some(cutoff), work_per_thread };
        pool.install(|| {
            check_all(&[[33, 35, 37], [67, 150, 139], [12, 900, 12]], &[16381, 101], tuning)
        });
    }
}

#[test]
fn a_small_matrix_times_a_stack_of_blocks() {
    for (rows, cols, len) in
        [(1, 1, 1), (3, 2, 1000), (17, 9, 77), (8, 17, 2100), (40, 33, 70), (2, 70, 2)]
    {
        for (p, fill) in MODULI.into_iter().flat_map(|p| fills(p).map(|fill| (p, fill))) {
            let (by, blocks) =
                (entries(fill[0], rows * cols, 1, p), entries(fill[1], cols * len, 2, p));
            let term = |at: usize, j| {
                u64::from(by[at / len * cols + j]) * u64::from(blocks[j * len + at % len])
            };
            let plain = |at| ((0..cols).map(|j| term(at, j)).sum::<u64>() % u64::from(p)) as u16;
            let expected = Vec::from_iter((0..rows * len).map(plain));
            for kernel in kernels(p) {
                let mut result = vec![1; rows * len];
                let (inputs, outputs) = (blocks.chunks(len), result.chunks_mut(len));
                kernel.combine(
                    MatRef::new(&by, rows, cols),
                    &Vec::from_iter(inputs),
                    &mut Vec::from_iter(outputs),
                );
                assert!(result == expected, "{kernel:?} on {rows}x{cols}x{len}, {fill:?}");
            }
        }
    }
}

#[test]
fn entry_by_entry() {
    for (p, len) in MODULI.into_iter().flat_map(|p| [0, 1, 31, 32, 77, 9000].map(|len| (p, len))) {
        for (kernel, fill) in kernels(p).flat_map(|kernel| fills(p).map(|fill| (kernel, fill))) {
            let (x, y) = (entries(fill[0], len, 1, p), entries(fill[1], len, 2, p));
            let pairs = || x.iter().zip(&y).map(|(&x, &y)| (u64::from(x), u64::from(y)));
            let check = |bulk: &dyn Fn(&mut [u16]), plain: &dyn Fn(u64, u64) -> u64| {
                let mut got = x.clone();
                bulk(&mut got);
                assert!(
                    pairs().map(|(x, y)| (plain(x, y) % u64::from(p)) as u16).eq(got),
                    "{kernel:?}"
                );
            };
            check(&|x| kernel.add(x, &y), &|x, y| x + y);
            check(&|x| kernel.mul_entries(x, &y), &|x, y| x * y);
            check(&|x| kernel.add_scaled(x, p - 1, &y), &|x, y| x + u64::from(p - 1) * y);
            assert_eq!(
                u64::from(kernel.dot(&x, &y)),
                pairs().map(|(x, y)| x * y).sum::<u64>() % u64::from(p)
            );
        }
    }
}

#[test]
fn words_past_the_modulus_are_found_anywhere() {
    for (kernel, place) in
        kernels(16381).flat_map(|kernel| (0..70).map(move |place| (kernel, place)))
    {
        for (word, fits) in [(16381, false), (u16::MAX, false), (0xc005, true)] {
            let mut words = [16380; 70];
            words[place] = word;
            assert!(!kernel.all_reduced(&words));
            assert_eq!((kernel.truncate(&mut words), words[place]), (fits, word & 0x3fff));
        }
    }
}

#[test]
fn even_and_large_moduli_are_refused() {
    assert!(
        [0_u16, 1, 2, 100, 1 << 14, 16411]
            .iter()
            .all(|&p| Kernel::new(p, Backend::Portable).is_err())
    );
}

#[test]
fn the_trial_of_a_back_end_catches_wrong_arithmetic() {
    for mut kernel in kernels(16381) {
        assert!(dispatch!(&kernel, |isa| agrees_with_portable(isa)));
        kernel.modulus.radix += 1;
        assert!(!dispatch!(&kernel, |isa| agrees_with_portable(isa)));
    }
}
