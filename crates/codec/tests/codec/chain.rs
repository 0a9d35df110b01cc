use std::ops::Range;

use crossalign_codec::{CodeError, LazyMatrix, Map, Window};
use crossalign_field::{Ark, Matrix, Shape};

use crate::{Big, random};

fn ranges(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..=len).flat_map(move |start| (start..=len).map(move |end| start..end))
}

#[test]
fn every_window_adds_that_part_of_the_product() {
    for sizes in [&[3, 2, 4][..], &[4, 3, 5, 1], &[1, 5, 3, 4], &[3, 2, 5, 4, 2, 3], &[2, 0, 3, 2]]
    {
        let operands: Vec<Matrix<Big>> =
            (1..sizes.len()).map(|i| random(i, sizes[i - 1], sizes[i])).collect();
        let product = operands[1..].iter().fold(operands[0].clone(), |left, right| &left * right);
        let shapes: Vec<_> = operands.iter().map(Matrix::shape).collect();
        let chain = Map::chain(shapes.len());
        assert_eq!(chain.output_shape(&shapes), Ok(product.shape()));
        assert_eq!(Window::whole(product.shape()).shape(), product.shape());

        let views: Vec<_> = operands.iter().map(|it| LazyMatrix::Stored(it.view())).collect();
        for rows in ranges(product.rows()) {
            for cols in ranges(product.cols()) {
                let mut sum = random::<Big>(0, rows.len(), cols.len());
                let expected = Matrix::from_fn(rows.len(), cols.len(), |i, j| {
                    sum[(i, j)] + product[(rows.start + i, cols.start + j)]
                });
                let window = Window { rows: rows.clone(), cols };
                chain.accumulate(&Ark::default(), &views, &window, sum.view_mut());
                assert_eq!(sum, expected, "{window:?} of {sizes:?}");
            }
        }
    }
}

#[test]
fn operands_that_do_not_chain_are_refused() {
    let refusal = |shapes| Map::chain(3).output_shape(shapes).unwrap_err();
    let shapes = [Shape::new(2, 3), Shape::new(3, 4), Shape::new(5, 2)];
    assert!(matches!(refusal(&[]), CodeError::Shapes { .. }));
    assert!(matches!(refusal(&shapes[..1]), CodeError::Shapes { .. }));
    assert!(refusal(&shapes).to_string().contains("shapes 2x3, 3x4, 5x2"));
}

#[test]
fn a_drawn_operand_is_made_in_pieces_and_gives_the_same_product() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use crossalign_field::{Lane, Narrow, Shape};

    let (lane, entry) = (Narrow::new(0), |at: usize| (at * at % 16_381) as u16);
    let matrix = |shape: Shape| {
        Matrix::from_vec(shape.rows, shape.cols, (5..5 + shape.area()).map(entry).collect())
    };
    for [m, k, n] in [[3, 100_001, 2], [2001, 150, 3], [2, 150, 2001], [70, 3001, 1]] {
        let shapes = [Shape::new(m, k), Shape::new(k, n)];
        let ([a, b], mut expected) = (shapes.map(matrix), Matrix::zeros(m, n));
        lane.mul_add(expected.view_mut(), a.view(), b.view());
        let drawn = AtomicUsize::new(0);
        let draw = |first: usize, out: &mut [u16]| {
            drawn.fetch_add(out.len(), Ordering::Relaxed);
            out.iter_mut().zip(first..).for_each(|(word, at)| *word = entry(at));
        };
        for seeded in [0, 1] {
            let mut operands = [&a, &b].map(|it| LazyMatrix::Stored(it.view()));
            let shape = shapes[seeded];
            operands[seeded] =
                LazyMatrix::Drawn { draw: &draw, start: 5, stride: shape.cols, shape };
            let mut sum = Matrix::zeros(m, n);
            Map::chain(2).accumulate(&lane, &operands, &Window::whole(sum.shape()), sum.view_mut());
            assert!(sum == expected && drawn.swap(0, Ordering::Relaxed) == shape.area());
        }
    }
}
