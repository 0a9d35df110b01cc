use ark_ff::{AdditiveGroup, BigInt, FftField, Field as _, PrimeField};
use crossalign_field::{Field, LANE_MODULI, Lane, residues, residues_mut};

use crate::random;

montgomery!(Twin0, Config0, 1, "2251799813685119", "11");
montgomery!(Twin1, Config1, 1, "2251799813685109", "6");
montgomery!(Twin2, Config2, 1, "2251799813685083", "2");
montgomery!(Twin3, Config3, 1, "2251799813685017", "3");

fn agrees<const I: usize, T: PrimeField<BigInt = BigInt<1>>>() {
    let p = LANE_MODULI[I];
    assert_eq!(T::MODULUS, BigInt([p]));
    let same = |ours: Lane<I>, twin: T| assert_eq!(ours.into_bigint(), twin.into_bigint());
    same(Lane::<I>::GENERATOR, T::GENERATOR);
    same(Lane::<I>::TWO_ADIC_ROOT_OF_UNITY, T::TWO_ADIC_ROOT_OF_UNITY);
    same(Lane::<I>::from(i128::MIN + 1), T::from(i128::MIN + 1));
    same(Lane::<I>::from_le_bytes_mod_order(&[255; 20]), T::from_le_bytes_mod_order(&[255; 20]));

    let mut values = vec![0, 1, 2, 1 << 26, 1 << 50, p / 2, p / 2 + 1, p - 2, p - 1, p, u64::MAX];
    values.extend(residues(&random::<Lane<I>>(0, 60)));
    let pairs: Vec<_> = values.iter().map(|&x| (Lane::<I>::from(x), T::from(x))).collect();
    for &(a, x) in &pairs {
        same(-a, -x);
        same(a.double(), x.double());
        same(a.square(), x.square());
        assert_eq!(a.inverse().map(|v| v.into_bigint()), x.inverse().map(T::into_bigint));
        assert_eq!(a.sqrt().map(|root| root.square()), x.sqrt().map(|_| a));
        for &(b, y) in &pairs {
            same(a + b, x + y);
            same(a - b, x - y);
            same(a * b, x * y);
            same(Lane::<I>::sum_of_products(&[a, b], &[b, b]), x * y + y * y);
        }
    }

    // Each lane must reach the kernel that has its own modulus.
    let (ours, twins): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    same(Field::dot(&ours, &ours), T::dot(&twins, &twins));
    assert_eq!(Lane::<I>::from_words(vec![p - 1]), Some(vec![-Lane::<I>::ONE]));
    assert_eq!(Lane::<I>::from_words(vec![p]), None);
    assert_eq!(Lane::<I>::from_bigint(BigInt([p])), None);
}

#[test]
fn each_lane_agrees_with_its_montgomery_twin() {
    agrees::<0, Twin0>();
    agrees::<1, Twin1>();
    agrees::<2, Twin2>();
    agrees::<3, Twin3>();
}

#[test]
fn residues_are_the_elements_themselves() {
    let mut values = [3, 4].map(Lane::<2>::from);
    residues_mut(&mut values)[1] = 9;
    assert_eq!(values, [3, 9].map(Lane::<2>::from));
    assert_eq!(Lane::<2>::view_words(residues(&values)), Some(&values[..]));
    assert_eq!(Twin2::view_words(&[3, 9]), None);
}
