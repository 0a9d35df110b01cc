use crossalign_field::{Lane, Matrix, Shape, Wide};

use crossalign_testkit::fields::{F5, F51};

use crate::random_matrix;

in_every_lane!(rank_and_null_space);

/// Random, but with the identity in its last rows, so that its rank is sure even in a tiny field.
fn full_rank<L: Lane>(lane: L, block: usize, rows: usize, rank: usize) -> Matrix<L::Element> {
    let random = random_matrix(lane, block, rows, rank).map(L::element);
    Matrix::from_fn(rows, rank, |i, j| match rows - 1 - i {
        from_end if from_end < rank => (from_end == j).into(),
        _ => random[(i, j)],
    })
}

fn rank_and_null_space(lane: impl Lane) {
    for (rows, cols) in [(0, 3), (3, 0), (1, 1), (4, 7), (7, 4), (12, 12)] {
        for rank in 0..=rows.min(cols) {
            let matrix =
                &full_rank(lane, 0, rows, rank) * &full_rank(lane, 1, cols, rank).transpose();
            assert_eq!((matrix.rank(), matrix.transpose().rank()), (rank, rank));
            let basis = matrix.null_space();
            assert_eq!(basis.shape(), Shape::new(cols, cols - rank));
            assert_eq!(basis.rank(), cols - rank);
            assert!((&matrix * &basis).is_zero());
        }
    }
}

#[test]
fn rank_depends_on_the_field() {
    assert_eq!(Matrix::from_vec(2, 2, [1, 2, 3, 1].map(F5::from).into()).rank(), 1);
    assert_eq!(Matrix::from_vec(2, 2, [1, 2, 3, 1].map(F51::from).into()).rank(), 2);
}

#[test]
fn rows_and_columns_keep_their_order() {
    let matrix = random_matrix(Wide::new(0), 0, 3, 2).map(F51::from);
    assert_eq!(Matrix::from_columns(3, &[matrix.column(0), matrix.column(1)]), matrix);
    assert_eq!(matrix.select_rows(&[2, 0]).entries(), [matrix.row(2), matrix.row(0)].concat());
    assert!(!matrix.is_zero());
}

#[test]
fn debug_shows_only_the_shape() {
    assert_eq!(format!("{:#?}", random_matrix(Wide::new(0), 0, 3, 2)), "Matrix(3x2)");
}
