//! Scalar arithmetic, bulk arithmetic, sampling and linear algebra, in each kind of lane.

/// Makes a test of each named generic function for each kind of lane.
macro_rules! in_every_lane {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            use crossalign_field::{Ark, Lane, Narrow, Wide};
            use crossalign_testkit::fields::{Bn254, F5, Goldilocks};

            fn run(lane: impl Lane) { lane.enter(|| super::$test(lane)) }

            #[test]
            fn narrow() { run(Narrow::new(0)) }
            #[test]
            fn last_narrow() { run(Narrow::new(63)) }
            #[test]
            fn wide() { run(Wide::new(0)) }
            #[test]
            fn tiny() { run(Ark::<F5>::default()) }
            #[test]
            fn goldilocks() { run(Ark::<Goldilocks>::default()) }
            #[test]
            fn several_limbs() { run(Ark::<Bn254>::default()) }
        }
    )+};
}

mod bulk;
mod lanes;
mod matrix;
mod sampler;

use crossalign_field::{Lane, Matrix, Position, Prg, Seed};

fn seed() -> Seed {
    Seed::restore(std::array::from_fn(|i| i as u8))
}

fn draw<L: Lane>(lane: L, at: Position, len: usize) -> Vec<L::Word> {
    let mut values = vec![L::Word::default(); len];
    seed().fill(&lane, at, &mut values);
    values
}

fn random<L: Lane>(lane: L, block: usize, len: usize) -> Vec<L::Word> {
    draw(lane, Position { purpose: 0, block, offset: 0 }, len)
}

fn random_matrix<L: Lane>(lane: L, block: usize, rows: usize, cols: usize) -> Matrix<L::Word> {
    Matrix::from_vec(rows, cols, random(lane, block, rows * cols))
}

fn elements<L: Lane>(words: &[L::Word]) -> Vec<L::Element> {
    words.iter().copied().map(L::element).collect()
}

/// The words of a message that holds these elements.
fn limbs<L: Lane>(words: Vec<L::Word>) -> Vec<u64> {
    L::pack(words).as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()
}
