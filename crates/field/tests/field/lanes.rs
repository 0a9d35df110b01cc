use crossalign_field::{Field, Lane, Residue, WIDE_PRIMES, Wide};
use crossalign_testkit::fields::F51;

use crate::random;

#[test]
fn residues_agree_with_a_montgomery_field() {
    let (lane, p) = (Wide::new(0), WIDE_PRIMES[0]);
    assert_eq!(F51::size(), p);
    let same = |ours: Residue, twin: F51| assert_eq!(F51::from(Wide::word(ours)), twin);
    let mut values = vec![0, 1, 2, 1 << 26, 1 << 50, p / 2, p / 2 + 1, p - 2, p - 1, p, u64::MAX];
    values.extend(random(lane, 0, 60));
    lane.enter(|| {
        same(i64::MIN.into(), i64::MIN.into());
        let pairs: Vec<_> = values.iter().map(|&x| (Residue::from(x), F51::from(x))).collect();
        for &(a, x) in &pairs {
            same(-a, -x);
            same(a.pow(77), x.pow(77));
            assert_eq!(a.inverse().map(|it| Wide::word(it).into()), x.inverse());
            for &(b, y) in &pairs {
                same(a + b, x + y);
                same(a - b, x - y);
                same(a * b, x * y);
            }
        }
    });
}

#[test]
fn each_lane_has_its_own_prime() {
    for (index, p) in WIDE_PRIMES.into_iter().enumerate() {
        let lane = Wide::new(index);
        assert!(lane.contains(&[p - 1]) && !lane.contains(&[p]));
        assert_eq!(lane.dot(&[p - 1, p - 2], &[p - 1, 1]), p - 1);
        // Fermat's test.
        assert!(
            lane.enter(|| [2, 3, 5].map(|x: i32| Residue::from(x).pow(p - 1)) == [Residue::ONE; 3])
        );
    }
}

#[test]
fn leaving_a_lane_restores_the_outer_one() {
    Wide::new(0).enter(|| {
        assert_eq!(Wide::new(1).enter(Residue::size), WIDE_PRIMES[1]);
        assert_eq!(Residue::size(), WIDE_PRIMES[0]);
    });
}

#[test]
#[should_panic(expected = "must stay on the thread")]
fn arithmetic_outside_a_lane_is_refused() {
    _ = Residue::ONE + Residue::ONE;
}

#[test]
fn the_narrow_primes_are_the_largest_of_14_bits() {
    let is_prime = |n: &u64| (2..*n).all(|divisor| !n.is_multiple_of(divisor));
    assert!((0..1 << 14).rev().filter(is_prime).take(64).eq(crossalign_field::NARROW_PRIMES));
}
