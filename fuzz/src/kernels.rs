//! Every kernel that this machine has, against plain arithmetic.

use arbitrary::{Result, Unstructured};
use crossalign_field::MachineWord;
use crossalign_kernel::{Backend, Kernel, MatMut, MatRef};

const NARROW_PRIMES: [u64; 5] = [3, 101, 13_109, 15_739, 16_381];
const WIDE_PRIMES: [u64; 6] = [2, 5, 65_537, (1 << 31) - 1, (1 << 51) - 129, (1 << 51) - 231];

/// A product of any shape, layout and entries.
pub fn compare(data: &[u8]) {
    _ = check::<u64>(&WIDE_PRIMES, &mut Unstructured::new(data));
    _ = check::<u16>(&NARROW_PRIMES, &mut Unstructured::new(data));
}

fn check<W: MachineWord>(primes: &[u64], bytes: &mut Unstructured) -> Result<()> {
    let modulus = *bytes.choose(primes)?;
    let (m, n): (usize, usize) = (bytes.int_in_range(0..=40)?, bytes.int_in_range(0..=40)?);
    let k = bytes.int_in_range(0..=(100_000 / (m * n + m + n + 20)))?;
    let [gap, transposed_a, transposed_b]: [bool; 3] = bytes.arbitrary()?;
    let mut matrix = |len: usize| -> Result<Vec<u64>> {
        let (start, step, is_middle): (u64, u64, bool) = bytes.arbitrary()?;
        // The middle is the largest once it is centred.
        let start = if is_middle { modulus / 2 - start % 2 } else { start };
        // With no bytes left, every entry is the largest.
        Ok((0..len as u64)
            .map(|i| {
                modulus
                    - 1
                    - start.wrapping_add(i.wrapping_mul(i ^ step).wrapping_mul(step)) % modulus
            })
            .collect())
    };
    let stride = n + 3 * usize::from(gap);
    let (a, b, c) = (matrix(m * k)?, matrix(k * n)?, matrix(m * stride)?);
    let strides =
        |rows: usize, cols: usize, transposed| if transposed { (1, rows) } else { (cols, 1) };
    let ((a_down, a_across), (b_down, b_across)) =
        (strides(m, k, transposed_a), strides(k, n, transposed_b));

    let mut expected = c.clone();
    for (i, j) in (0..m).flat_map(|i| (0..n).map(move |j| (i, j))) {
        let term = |l: usize| {
            u128::from(a[i * a_down + l * a_across]) * u128::from(b[l * b_down + j * b_across])
        };
        let sum = u128::from(c[i * stride + j]) + (0..k).map(term).sum::<u128>();
        expected[i * stride + j] = (sum % u128::from(modulus)) as u64;
    }
    let [a, b, c, expected] =
        [a, b, c, expected].map(|it| Vec::from_iter(it.into_iter().map(W::truncating)));
    for backend in Backend::available() {
        let (kernel, mut c) = (
            Kernel::new(W::truncating(modulus), backend).expect("the back end is available"),
            c.clone(),
        );
        let (a, b) = (
            MatRef::strided(&a, m, k, a_down, a_across),
            MatRef::strided(&b, k, n, b_down, b_across),
        );
        kernel.mul_add(MatMut::strided(&mut c, m, n, stride), a, b);
        assert!(c == expected, "{} on {m}x{k}x{n} modulo {modulus}", backend.name());
    }
    Ok(())
}
