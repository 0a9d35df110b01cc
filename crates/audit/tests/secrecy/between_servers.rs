//! What one who overhears the servers' messages to each other learns.

use std::sync::Arc;

use crossalign_codec::Codec;
use crossalign_field::{Ark, Field, Matrix, Seed, Shape};
use crossalign_protocol::{Dealing, Protocol};
use crossalign_testkit::TestRng;
use crossalign_transport::Party;

use crate::census::{Census, all_pairs};
use crate::codes::{UNCUT, ep, gcsa, ncsa, product, ps, strassen};
use crate::transcript::{Message, Transcript};

type F = crossalign_testkit::fields::F51;

const SHAPES: [Shape; 2] = [Shape::new(4, 6), Shape::new(6, 4)];

/// The product of a case's inputs, and the servers' messages on the way to it, under fixed seeds.
fn overhear(protocol: &Arc<Protocol<Ark<F>>>, case: u8) -> (Matrix<F>, Vec<Message>) {
    let mut rng = TestRng::new(case);
    let inputs = SHAPES.map(|shape| vec![rng.matrix(&Ark::<F>::default(), shape)]);
    let transcript = Transcript::record(protocol, &inputs, |party| match party {
        Party::Source(index) => Seed::restore([100 + index as u8; 32]),
        Party::Server(index) => Seed::restore([200 + index as u8; 32]),
        Party::Master => panic!("the master deals nothing"),
    });
    let plain = &inputs[0][0] * &inputs[1][0];
    assert_eq!(transcript.results[0], plain);
    (plain, transcript.between_servers().cloned().collect())
}

fn messages_follow_the_data(codec: impl Codec<F>) -> bool {
    let protocol = product(codec).build(&[Ark::default()], 1, &SHAPES).unwrap();
    let [(_, first), (_, second)] = [0, 1].map(|case| overhear(&protocol, case));
    assert!(!first.is_empty());
    first != second
}

#[test]
fn aligned_noise_is_the_same_whatever_the_data() {
    assert!(!messages_follow_the_data(gcsa([2, 2], [2, 1, 2], 2)));
    assert!(!messages_follow_the_data(ncsa(2, 2, 2)));
    assert!(!messages_follow_the_data(strassen(1)));
    assert!(!messages_follow_the_data(ep([2, 3, 2], 2)));
    assert!(messages_follow_the_data(ps([2, 1, 2], 2)));
}

#[test]
fn only_polynomial_sharing_has_a_distribution_that_depends_on_the_data() {
    let aligned = || product(gcsa([1, 1], UNCUT, 1)).dealers(Dealing::Servers(1));
    assert!(Census::take(aligned, 2, &all_pairs()).is_hidden_between_servers());
    let reshared = || product(ps(UNCUT, 1));
    assert!(!Census::take(reshared, 2, &[[1, 1], [1, 2]]).is_hidden_between_servers());
}

/// Each server's messages decode to its term of AB, just as their sums decode to all of it.
#[test]
fn polynomial_sharing_reveals_the_product() {
    let protocol = product(ps([2, 3, 2], 2)).build(&[Ark::default()], 1, &SHAPES).unwrap();
    let (codec, (plain, messages)) = (ps::<F>([2, 3, 2], 2), overhear(&protocol, 0));
    // One row for each of the four blocks of AB, which are 2×2.
    let mut blocks = Matrix::<F>::zeros(4, 4);
    for sender in 0..protocol.servers() {
        let others: Vec<usize> = (0..protocol.servers()).filter(|&s| s != sender).collect();
        let receivers = codec.answers().responders(&others).unwrap();
        let sent_to = |&receiver: &usize| {
            let link = (Party::Server(sender), Party::Server(receiver));
            let message = messages.iter().find(|sent| (sent.from, sent.to) == link).unwrap();
            message.payload.words().into_iter().map(F::from).collect()
        };
        let sent: Vec<Vec<F>> = receivers.servers().iter().map(sent_to).collect();
        let sent = Matrix::from_columns(4, &sent).transpose();
        F::mul_add(blocks.view_mut(), codec.decoding(&receivers).view(), sent.view());
    }
    let joined = Matrix::from_fn(4, 4, |i, j| blocks[(i / 2 * 2 + j / 2, i % 2 * 2 + j % 2)]);
    assert_eq!(joined, plain);
}
