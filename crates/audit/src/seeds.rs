//! What servers really get where some have seeds.
//!
//! If that has the distribution of the code's own matrices, their verdicts hold. If not, it is
//! judged in their place.

use crossalign_codec::Codec;
use crossalign_field::{Field, Lane, Matrix, Prg};
use crossalign_protocol::roles::Purpose;
use crossalign_protocol::{Dealing, Mixing, Protocol};
use crossalign_transport::Party;

use crate::span::{Span, columns_from};

/// The field operations that may go into the noise of further dealers.
const WORK: usize = 1 << 28;

/// One sender's matrices as its recipients apply them: a server with a seed takes just what that
/// stands for, and equal seeds stand for equal blocks.
fn as_received<L: Lane>(
    protocol: &Protocol<L>,
    generator: &dyn Prg<L>,
    purpose: Purpose,
    Mixing { matrices, data, seeded }: Mixing<L::Word>,
) -> Vec<Matrix<L::Element>> {
    let seeds =
        Vec::from_iter(seeded.iter().map(|&it| *purpose.seed(protocol, generator, it).expose()));
    let groups = matrices.len() / protocol.codes().len();
    let received = |(plane, matrix): (usize, &Matrix<L::Word>)| {
        let mut matrix = matrix.map(L::element);
        for (place, &server) in seeded.iter().enumerate() {
            matrix.row_mut(server).fill(L::Element::ZERO);
            matrix[(server, data + place)] = L::Element::ONE;
        }
        protocol.codes()[plane / groups].lane.enter(|| {
            for (place, seed) in seeds.iter().enumerate() {
                let Some(first) = seeds[..place].iter().position(|other| other == seed) else {
                    continue;
                };
                for server in 0..matrix.rows() {
                    let factor = std::mem::take(&mut matrix[(server, data + place)]);
                    matrix[(server, data + first)] += factor;
                }
            }
        });
        matrix
    };
    matrices.iter().enumerate().map(received).collect()
}

/// `plain` if both give every input the same distribution, and otherwise `received`.
fn to_judge<F: Field>(plain: Matrix<F>, received: &Matrix<F>, data: usize) -> Matrix<F> {
    if plain == *received {
        return plain;
    }
    let (masks, seeded) = (columns_from(&plain, data), columns_from(received, data));
    let shift = Matrix::from_fn(plain.rows(), data, |i, j| plain[(i, j)] - received[(i, j)]);
    let span = Span::of(&masks);
    let is_same = span.holds(&shift) && span.holds(&seeded) && Span::of(&seeded).holds(&masks);
    if is_same { plain } else { received.clone() }
}

/// Every sender's matrices, by lane and then group.
pub(crate) struct Received<F> {
    shares: Vec<Vec<Matrix<F>>>,
    /// Dealers differ only in whom they give seeds, so on many servers the first few stand for all.
    parts: Vec<Vec<Matrix<F>>>,
}

impl<F: Field> Received<F> {
    pub(crate) fn new<L: Lane<Element = F>>(
        protocol: &Protocol<L>,
        generator: &dyn Prg<L>,
    ) -> Self {
        let (sources, servers) = (protocol.schedule().sources(), protocol.servers());
        let affordable = (WORK / protocol.codes().len() / servers.pow(3)).max(1);
        let dealers: Vec<Party> = match protocol.dealers() {
            Dealing::Servers(_) => (0..servers).map(Party::Server).collect(),
            Dealing::Sources => (0..sources).map(Party::Source).collect(),
            Dealing::Nobody => Vec::new(),
        };
        let shares = |source| {
            as_received(protocol, generator, Purpose::Masks, protocol.share_mixing(source))
        };
        let part =
            |dealer| as_received(protocol, generator, Purpose::Noise, protocol.deal_mixing(dealer));
        Self {
            shares: (0..sources).map(shares).collect(),
            parts: dealers.into_iter().take(affordable).map(part).collect(),
        }
    }

    /// The code to judge in one lane, which the thread has entered.
    pub(crate) fn code<'a>(&self, codec: &'a dyn Codec<F>, lane: usize) -> Judged<'a, F> {
        let layout = codec.layout();
        let of_source = |(source, planes): (usize, &Vec<Matrix<F>>)| {
            let of_group = |group| {
                let received = &planes[lane * layout.groups + group];
                to_judge(codec.encoding(source, group), received, layout.data_blocks(source))
            };
            (0..layout.groups).map(of_group).collect()
        };
        let resharing = |(server, planes): (usize, &Vec<Matrix<F>>)| {
            Some(to_judge(codec.resharing(server)?, &planes[lane], 1))
        };
        Judged {
            codec,
            encodings: self.shares.iter().enumerate().map(of_source).collect(),
            resharings: self.parts.iter().enumerate().map_while(resharing).collect(),
        }
    }

    /// The noise of each different kind of dealer in that lane.
    pub(crate) fn noises(&self, alignment: &Matrix<F>, lane: usize) -> Vec<Matrix<F>> {
        let mut noises = Vec::from_iter(
            self.parts.iter().map(|planes| to_judge(alignment.clone(), &planes[lane], 0)),
        );
        noises.dedup();
        noises
    }
}

/// A code's matrices, as far as seeds leave them as they are.
pub(crate) struct Judged<'a, F: Field> {
    pub(crate) codec: &'a dyn Codec<F>,
    encodings: Vec<Vec<Matrix<F>>>,
    resharings: Vec<Matrix<F>>,
}

impl<F: Field> Judged<'_, F> {
    pub(crate) fn encoding(&self, source: usize, group: usize) -> &Matrix<F> {
        &self.encodings[source][group]
    }

    /// Each server's matrix for the round between servers, if the code has one.
    pub(crate) fn resharings(&self) -> impl Iterator<Item = Matrix<F>> {
        let of =
            |server| self.resharings.get(server).cloned().or_else(|| self.codec.resharing(server));
        (0..self.codec.answers().servers()).map_while(of)
    }
}
