//! The inner-product code, on the fewest servers and on more.

use crossalign_codec::Codec;
use crossalign_field::{Field, Matrix};
use crossalign_inner::{InnerNa, InnerProduct, Parameters};
use crossalign_testkit::fields::F101;

#[test]
fn it_conforms() {
    crossalign_testkit::check_scheme::<InnerNa>();
}

#[test]
fn decoding_pairs_each_block_with_its_own_and_drops_every_mask() {
    for (blocks, colluding, servers) in [(3, 1, 5), (1, 1, 6), (4, 2, 9), (5, 0, 5), (2, 3, 11)] {
        let code = InnerProduct::<F101>::new(Parameters { blocks, colluding }, servers).unwrap();
        let weights = code.decoding(&code.answers().first_responders());
        let [a, b] = [0, 1].map(|source| code.encoding(source, 0));
        let weighted = Matrix::from_fn(a.cols(), servers, |i, s| a[(s, i)] * weights[(0, s)]);
        let paired = |i, j| if i == j && i < blocks { F101::ONE } else { F101::ZERO };
        assert_eq!(&weighted * &b, Matrix::from_fn(a.cols(), b.cols(), paired));
    }
}
