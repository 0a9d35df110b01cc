//! The matrices that a sender applies, in the form that lets some servers have a seed.
//!
//! Servers whose rows of the random columns are independent get independent uniform blocks. So those
//! can be drawn first, each from a seed of its own, and the other servers' blocks solved for. Adding
//! multiples of a random column to the others brings that about, and leaves the distribution as it is.

use crossalign_field::{Field, Lane, Matrix};
use crossalign_transport::Party;

use crate::{LaneCode, Protocol, Stream};

/// How one sender makes one stream for all servers.
pub struct Mixing<W> {
    /// By lane, then group. Each has a row for each server, and a column for each block of data and
    /// then for each uniform block.
    pub matrices: Vec<Matrix<W>>,
    /// The blocks of data.
    pub data: usize,
    /// The server at each place here gets the uniform block at that place, and nothing else.
    pub seeded: Vec<usize>,
}

/// The order in which servers are offered a seed by a sender with so many uniform `blocks`. Sources
/// begin at different servers, to spread the saving. A server comes last in its own deal, since what
/// it keeps need not travel. Stored shares depend on this order.
pub fn seed_order(sender: Party, blocks: usize, servers: usize) -> impl Iterator<Item = usize> {
    let first = match sender {
        Party::Source(source) => source * blocks,
        Party::Server(server) => server + 1,
        Party::Master => 0,
    };
    (first..first + servers).map(move |server| server % servers)
}

impl<L: Lane> Protocol<L> {
    /// That of a source's shares.
    pub fn share_mixing(&self, source: usize) -> Mixing<L::Word> {
        let groups = self.schedule.groups();
        let of_lane = |code: &LaneCode<L>| {
            Vec::from_iter((0..groups).map(|group| code.encoding(source, group)))
        };
        let codes = self.codes_of(&Stream::Shares(source));
        let matrices = codes.iter().flat_map(of_lane).collect();
        self.mixing(
            Party::Source(source),
            codes,
            matrices,
            self.schedule.layout.data_blocks(source),
        )
    }

    /// That of a dealer's part: noise, or in a second round its own result under masks.
    ///
    /// # Panics
    /// If the code has a second round for some servers or lanes only.
    pub fn deal_mixing(&self, dealer: Party) -> Mixing<L::Word> {
        let of_lane = |code: &LaneCode<L>| match dealer {
            Party::Server(server) if self.reshares => {
                code.resharing(server).expect("every server reshares in every lane")
            }
            _ => code.alignment().clone(),
        };
        let matrices = self.codes.iter().map(of_lane).collect();
        self.mixing(dealer, &self.codes, matrices, self.reshares.into())
    }

    /// That of a dealer's pad for a step: noise that decodes to the pad, and shares of its high bits.
    pub fn pad_mixing(&self, dealer: Party, step: usize) -> Mixing<L::Word> {
        let codes = &self.steps()[step].pad_codes;
        let (of_answers, of_shares) = codes.split_at(self.schedule.steps[step].lanes);
        let with_pad = |code: &LaneCode<L>| {
            let noise = code.alignment();
            Matrix::from_fn(self.servers, 1 + noise.cols(), |server, column| match column {
                0 => code.weight(server),
                _ => noise[(server, column - 1)],
            })
        };
        let shares = of_shares.iter().map(|code| code.encoding(0, 0));
        self.mixing(dealer, codes, of_answers.iter().map(with_pad).chain(shares).collect(), 1)
    }

    /// A server gets a seed only if that works in every lane and group, so that a stream is all of one kind.
    fn mixing(
        &self,
        sender: Party,
        codes: &[LaneCode<L>],
        matrices: Vec<Matrix<L::Word>>,
        data: usize,
    ) -> Mixing<L::Word> {
        let mut seeded = Vec::new();
        if !self.seeds {
            return Mixing { matrices, data, seeded };
        }
        let mut planes: Vec<_> = matrices.iter().map(Matrix::transpose).collect();
        let blocks = planes.iter().map(|plane| plane.rows() - data).min().unwrap_or(0);
        let groups = planes.len() / codes.len();
        for server in seed_order(sender, blocks, self.servers) {
            let next = data + seeded.len();
            let pivot = |plane: &Matrix<L::Word>| {
                (next..plane.rows()).find(|&row| plane[(row, server)] != L::Word::default())
            };
            let Some(pivots) = planes.iter().map(pivot).collect::<Option<Vec<_>>>() else {
                continue;
            };
            for (index, (plane, pivot)) in planes.iter_mut().zip(pivots).enumerate() {
                isolate(&codes[index / groups].lane, plane, [pivot, next], server);
            }
            seeded.push(server);
        }
        Mixing { matrices: planes.iter().map(Matrix::transpose).collect(), data, seeded }
    }
}

/// Moves the row `pivot` to `place`, and makes it the only one that reaches `server`, with the factor 1.
fn isolate<L: Lane>(
    lane: &L,
    plane: &mut Matrix<L::Word>,
    [pivot, place]: [usize; 2],
    server: usize,
) {
    let mut scaled = vec![L::Word::default(); plane.cols()];
    let inverse = lane.enter(|| L::Element::ONE / L::element(plane[(pivot, server)]));
    lane.add_scaled(&mut scaled, L::word(inverse), plane.row(pivot));
    let displaced = plane.row(place).to_vec();
    plane.row_mut(pivot).copy_from_slice(&displaced);
    for row in 0..plane.rows() {
        let factor = L::element(plane[(row, server)]);
        if !factor.is_zero() {
            lane.add_scaled(plane.row_mut(row), L::word(lane.enter(|| -factor)), &scaled);
        }
    }
    plane.row_mut(place).copy_from_slice(&scaled);
}
