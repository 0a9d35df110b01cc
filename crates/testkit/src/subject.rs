//! What the suite must know of a scheme: implement [`Subject`], and call
//! [`conformance!`](crate::conformance!).

use std::fmt::Debug;

use crossalign_codec::CodeError;
use crossalign_field::{Field, Matrix, Shape};
use crossalign_protocol::Builder;

use crate::TestRng;

/// A fraction, as numerator and denominator.
pub type Ratio = (usize, usize);

/// Elements sent for each element of an input or of the result, when one server deals.
#[derive(Debug, Clone)]
pub struct StatedCosts {
    /// From each source.
    pub upload: Vec<Ratio>,
    /// From one server to another.
    pub between_servers: Ratio,
    /// To the master.
    pub download: Ratio,
}

/// A scheme with one choice of parameters, and what its author says of it.
pub trait Subject: Debug + Sized {
    /// Small parameters at random, for at most 80 servers.
    fn draw(rng: &mut TestRng) -> Self;

    /// The scheme on `servers` servers.
    ///
    /// # Errors
    /// If they are too few.
    fn builder<F: Field>(&self, servers: usize) -> Result<Builder<F>, CodeError>;

    /// The stated threshold.
    fn threshold(&self) -> usize;

    /// The stated costs.
    fn costs(&self, servers: usize) -> StatedCosts;

    /// Whether it can run on more servers than its threshold, and do without them.
    fn tolerates_stragglers(&self) -> bool {
        true
    }

    /// Whether its noise is meant to hold against a master who colludes with X servers.
    fn resists_master_with_servers(&self) -> bool {
        true
    }

    /// Input shapes, with each free dimension from `size`. The default is a product of two.
    fn shapes(&self, size: &mut dyn FnMut() -> usize) -> Vec<Shape> {
        let (rows, inner, cols) = (size(), size(), size());
        vec![Shape::new(rows, inner), Shape::new(inner, cols)]
    }

    /// The result, computed in the clear. The default is the inputs' product.
    fn plain<F: Field>(&self, inputs: &[&Matrix<F>]) -> Matrix<F> {
        inputs[1..].iter().fold(inputs[0].clone(), |a, b| {
            let entry = |i, j| (0..a.cols()).map(|k| a[(i, k)] * b[(k, j)]).sum();
            Matrix::from_fn(a.rows(), b.cols(), entry)
        })
    }
}

/// Defines the suite's tests for a type that implements [`Subject`].
#[macro_export]
macro_rules! conformance {
    ($subject:ty) => {
        #[test]
        fn any_responders_give_the_plain_result() {
            $crate::products::<$subject>();
        }

        #[test]
        fn one_answer_too_few_is_refused() {
            $crate::too_few_answers::<$subject>();
        }

        #[test]
        fn metered_costs_equal_stated_costs() {
            $crate::costs::<$subject>();
        }

        #[test]
        fn the_audit_finds_it_secret() {
            $crate::secrecy::<$subject>();
        }
    };
}
