//! The routines on slices.

use super::*;

#[test]
fn arithmetic() {
    for kernel in PRIMES.into_iter().flat_map(kernels) {
        let p = kernel.modulus();
        for mut entries in RESIDUES {
            for len in (0..35).chain([16_384, 70_001]) {
                let (x, y, factor) =
                    (entries.take(len, p), entries.take(len, p), entries.take(1, p)[0]);
                let pairs = || x.iter().copied().zip(y.iter().copied());
                let check = |name: &str,
                             routine: &dyn Fn(&mut [u64]),
                             expected: &dyn Fn(u64, u64) -> u64| {
                    let mut found = x.clone();
                    routine(&mut found);
                    assert!(
                        pairs().map(|(x, y)| expected(x, y)).eq(found),
                        "{name}: {kernel:?}, {len}"
                    );
                };
                check("add", &|x| kernel.add(x, &y), &|x, y| (x + y) % p);
                check("add_scaled", &|x| kernel.add_scaled(x, factor, &y), &|x, y| {
                    reference(x, [(factor, y)], p)
                });
                check("mul_entries", &|x| kernel.mul_entries(x, &y), &|x, y| {
                    reference(0, [(x, y)], p)
                });
                assert_eq!(kernel.dot(&x, &y), reference(0, pairs(), p), "{kernel:?}, {len}");
            }
        }
    }
}

#[test]
fn one_bad_word_is_found_anywhere() {
    for kernel in PRIMES.into_iter().flat_map(kernels) {
        let p = kernel.modulus();
        let range = 2 << p.ilog2();
        assert!(kernel.all_reduced(&[]) && kernel.truncate(&mut []));
        for at in 0..75 {
            for word in [0, p - 1, p, range - 1, range, 1 << 63, (1 << 63) + p, u64::MAX] {
                let mut words = [p - 1; 75];
                words[at] = word;
                assert_eq!(kernel.all_reduced(&words), word < p);
                let expected = words.map(|word| word % range);
                assert_eq!(kernel.truncate(&mut words), word % range < p);
                assert_eq!(words, expected);
            }
        }
    }
}
