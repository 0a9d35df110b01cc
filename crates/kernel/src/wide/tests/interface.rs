//! Views, the choice of back end, and what is refused.

use super::*;
use crate::{KernelError, MatMut};

fn kernel() -> Kernel {
    Kernel::new(5, Backend::Portable).unwrap()
}

#[test]
fn moduli_out_of_range_are_refused() {
    for modulus in [0_u64, 1, 1 << 51, u64::MAX] {
        let error = Kernel::new(modulus, Backend::Portable).unwrap_err();
        assert_eq!(error, KernelError::ModulusOutOfRange { modulus });
    }
}

#[test]
fn back_ends_go_by_name() {
    let available = Backend::available();
    assert_eq!((available[0], available.last()), (Backend::best(), Some(&Backend::Portable)));
    assert_eq!(Backend::named(""), Ok(Backend::best()));
    for backend in [Backend::Avx512Ifma, Backend::Avx2, Backend::Portable] {
        let expected = if available.contains(&backend) {
            Ok(backend)
        } else {
            Err(KernelError::UnsupportedBackend {
                name: backend.name(),
                best: Backend::best().name(),
            })
        };
        assert_eq!(Backend::named(backend.name()), expected);
    }
    let message = Backend::named("sse").unwrap_err().to_string();
    assert!(message.contains("CROSSALIGN_KERNEL=\"sse\"") && message.contains("avx512-ifma"));
}

#[test]
fn windows_and_transposes() {
    let data: Vec<u8> = (0..12).collect();
    let matrix = MatRef::new(&data, 3, 4);
    let part = matrix.window(1..3, 1..4).transpose();
    assert_eq!((part.get(2, 1), part.strides()), (11, (1, 4)));
    assert_eq!(format!("{part:?}"), "MatRef(3x2)");
    assert_eq!(matrix.window(3..3, 4..4).rows(), 0);
    assert!(MatMut::<u8>::strided(&mut [], 3, 0, 5).row_mut(2).is_empty());
}

#[test]
fn a_stride_of_zero_repeats_entries() {
    for kernel in kernels(LARGEST) {
        let mut c = vec![0; 400];
        let (a, b) = (MatRef::strided(&[2], 20, 30, 0, 0), MatRef::strided(&[3; 20], 30, 20, 0, 1));
        kernel.mul_add(MatMut::new(&mut c, 20, 20), a, b);
        assert_eq!(c, [180; 400]);
    }
}

#[test]
#[should_panic(expected = "does not fit")]
fn a_view_whose_reach_overflows_is_refused() {
    MatRef::strided(&[0; 4], 3, 1, usize::MAX / 2 + 1, 1);
}

#[test]
#[should_panic(expected = "overlap")]
fn overlapping_rows_are_refused() {
    MatMut::strided(&mut [0; 9], 2, 3, 2);
}

#[test]
#[should_panic(expected = "shapes do not match")]
fn mismatched_shapes_are_refused() {
    let a = MatRef::new(&[0; 6], 2, 3);
    kernel().mul_add(MatMut::new(&mut [0; 6], 2, 3), a, a);
}

#[test]
#[should_panic(expected = "differ in length")]
fn ragged_blocks_are_refused() {
    kernel().combine(MatRef::new(&[1, 1], 1, 2), &[&[0; 2], &[0; 3]], &mut [&mut [0; 2]]);
}
