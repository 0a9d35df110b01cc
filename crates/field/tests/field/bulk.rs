use std::panic::catch_unwind;

use crossalign_field::{Ark, Field, Lane, MatMut, Matrix, Wide};
use crossalign_testkit::fields::Bn254;

use crate::{elements, random, random_matrix};

in_every_lane!(entrywise, mul_add_on_windows, combine, words_round_trip, words_out_of_range);

/// With 8 inputs and 8 outputs, long enough to be split between threads, and unevenly.
const LONG: usize = (1 << 15) + 37;

fn entrywise<L: Lane>(lane: L) {
    let [zero, minus_one] = [L::Element::ZERO, -L::Element::ONE].map(L::word);
    for len in [0, 1, 7, 8, 9, 67, 5000] {
        let largest = vec![minus_one; len];
        for (x, y) in [(random(lane, 0, len), random(lane, 1, len)), (largest.clone(), largest)] {
            let pairs = || elements::<L>(&x).into_iter().zip(elements::<L>(&y));
            let check = |bulk: &dyn Fn(&mut [L::Word]), plain: &dyn Fn(_, _) -> L::Element| {
                let mut got = x.clone();
                bulk(&mut got);
                assert!(pairs().map(|(a, b)| plain(a, b)).eq(elements::<L>(&got)));
            };
            check(&|x| lane.add(x, &y), &|a, b| a + b);
            check(&|x| lane.mul_entries(x, &y), &|a, b| a * b);
            for factor in [zero, minus_one, random(lane, 2, 1)[0]] {
                check(&|x| lane.add_scaled(x, factor, &y), &|a, b| a + L::element(factor) * b);
            }
            assert_eq!(L::element(lane.dot(&x, &y)), pairs().map(|(a, b)| a * b).sum());
        }
    }
}

fn mul_add_on_windows<L: Lane>(lane: L) {
    for (m, k, n) in [(0, 2, 2), (2, 0, 2), (2, 2, 0), (1, 1, 1), (9, 70, 1), (19, 33, 41)] {
        let (a, b) = (random_matrix(lane, 0, m + 1, k + 2), random_matrix(lane, 1, n, k));
        let mut c = random_matrix(lane, 2, m, n + 3);
        let expected = Matrix::from_fn(m, n + 3, |i, j| {
            let term = |l| L::element(a[(i + 1, l + 2)]) * L::element(b[(j, l)]);
            L::element(c[(i, j)]) + (0..k).filter(|_| j < n).map(term).sum::<L::Element>()
        });
        let part = MatMut::strided(c.view_mut().into_data(), m, n, n + 3);
        lane.mul_add(part, a.view().window(1..m + 1, 2..k + 2), b.view().transpose());
        assert_eq!(elements::<L>(c.entries()), expected.entries());
    }
}

fn combined<L: Lane>(
    lane: L,
    by: &Matrix<L::Word>,
    inputs: &[Vec<L::Word>],
    lens: &[usize],
) -> Vec<Vec<L::Word>> {
    let mut outputs: Vec<_> = lens.iter().map(|&len| vec![L::word(Field::ONE); len]).collect();
    let inputs: Vec<_> = inputs.iter().map(Vec::as_slice).collect();
    let mut slices: Vec<_> = outputs.iter_mut().map(Vec::as_mut_slice).collect();
    lane.combine(by.view(), &inputs, &mut slices);
    outputs
}

fn combine<L: Lane>(lane: L) {
    for (rows, cols, len) in [(0, 2, 5), (2, 0, 5), (2, 2, 0), (5, 3, 67), (8, 8, LONG)] {
        let by = random_matrix(lane, 99, rows, cols);
        let inputs: Vec<_> = (0..cols).map(|j| random(lane, j, len)).collect();
        for (i, output) in combined(lane, &by, &inputs, &vec![len; rows]).iter().enumerate() {
            let term = |j: usize, e: usize| L::element(by[(i, j)]) * L::element(inputs[j][e]);
            let plain = (0..len).map(|e| (0..cols).map(|j| term(j, e)).sum::<L::Element>());
            assert!(plain.eq(elements::<L>(output)), "row {i} of {rows}x{cols}, {len} long");
        }
    }
}

#[test]
fn combine_refuses_unequal_blocks_at_any_size() {
    let lane = Wide::new(0);
    let by = random_matrix(lane, 0, 8, 8);
    for (len, extra) in [(5, 1), (LONG, 1), (1 << 15, 1 << 15)] {
        let mut lens = [len; 8];
        lens[7] += extra;
        let [even, uneven] = [[len; 8], lens].map(|lens| lens.map(|len| vec![0; len]));
        assert!(catch_unwind(|| combined(lane, &by, &uneven, &[len; 8])).is_err(), "input, {len}");
        assert!(catch_unwind(|| combined(lane, &by, &even, &lens)).is_err(), "output, {len}");
    }
}

fn read<L: Lane>(lane: L, bytes: Vec<u8>) -> Option<Vec<L::Element>> {
    let block = L::unpack(bytes.into())?;
    lane.contains((*block).as_ref()).then(|| elements::<L>((*block).as_ref()))
}

fn words_round_trip<L: Lane>(lane: L) {
    let values =
        [[3, 0, -1].map(|it: i32| L::word(it.into())).into(), random(lane, 0, 20)].concat();
    let bytes = L::pack(values.clone()).to_vec();
    assert_eq!((bytes.len(), bytes[0]), (values.len() * L::BYTES, 3));
    assert_eq!(read(lane, bytes), Some(elements::<L>(&values)));
    assert_eq!(read(lane, Vec::new()), Some(Vec::new()));
}

fn words_out_of_range<L: Lane>(lane: L) {
    let mut modulus = L::pack(vec![L::word(-L::Element::ONE)]).to_vec();
    modulus[0] += 1;
    for bad in [modulus, vec![u8::MAX; L::BYTES]] {
        for place in 0..70 {
            let mut bytes = L::pack(random(lane, 0, 70)).to_vec();
            bytes[place * L::BYTES..][..L::BYTES].copy_from_slice(&bad);
            assert_eq!(read(lane, bytes), None);
        }
    }
}

#[test]
fn an_element_cut_short_is_refused() {
    assert_eq!(read(Ark::<Bn254>::default(), vec![1; 56]), None);
    assert_eq!(read(Wide::new(0), vec![1; 7]), None);
}
