use std::ops::Range;

use crossalign_codec::{CodeError, Map, Window};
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

        let views: Vec<_> = operands.iter().map(Matrix::view).collect();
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
