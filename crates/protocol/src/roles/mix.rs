//! The one routine behind shares and noise: a small matrix times data blocks and fresh masks.

use std::collections::BTreeMap;
use std::ops::Range;

use crossalign_field::{Block, Lane, Position, Prg, Seed, wipe};
use crossalign_transport::{Body, Id, Party, Payload, Request, SeedBytes};

use crate::{LaneCode, Mixing, Protocol, Refusal, Stream};

/// The one request that stands for a whole stream, for each server that gets a seed.
pub type Seeds = BTreeMap<usize, Request>;

/// What a generator's blocks are drawn for.
#[derive(Debug, Clone, Copy)]
pub enum Purpose {
    /// A source's masks.
    Masks,
    /// A dealer's part.
    Noise,
}

impl Purpose {
    fn in_lane<L: Lane>(self, code: &LaneCode<L>) -> u16 {
        2 * code.number as u16 + self as u16
    }

    /// Fills `out` from one of a group's uniform blocks. A seed stands for the first of each group.
    pub(super) fn draw<L: Lane>(
        self,
        generator: &dyn Prg<L>,
        code: &LaneCode<L>,
        [group, block, offset]: [usize; 3],
        out: &mut [L::Word],
    ) {
        // Groups need not have equally many masks, so each gets a fixed span of block numbers.
        let at = Position { purpose: self.in_lane(code), block: (group << 16) + block, offset };
        generator.fill(&code.lane, at, out);
    }

    /// The seed that the owner of `generator` gives to `server`.
    pub fn seed<L: Lane>(
        self,
        protocol: &Protocol<L>,
        generator: &dyn Prg<L>,
        server: usize,
    ) -> Seed {
        generator.derive(self.in_lane(&protocol.codes[0]), server)
    }
}

/// Makes one sender's stream for every server.
pub(super) struct Mixer<'a, L: Lane> {
    protocol: &'a Protocol<L>,
    pub(super) generator: &'a dyn Prg<L>,
    sender: Party,
    pub(super) stream: Stream,
    purpose: Purpose,
    mixing: Mixing<L::Word>,
    /// The generator of each server that gets a seed.
    seeded: Vec<Box<dyn Prg<L>>>,
}

impl<'a, L: Lane> Mixer<'a, L> {
    pub(super) fn new(
        protocol: &'a Protocol<L>,
        stream: Stream,
        generator: &'a dyn Prg<L>,
    ) -> Self {
        let (sender, purpose, mixing) = match stream {
            Stream::Shares(source) => {
                (Party::Source(source), Purpose::Masks, protocol.share_mixing(source))
            }
            Stream::Noise(_, dealer) => (dealer, Purpose::Noise, protocol.deal_mixing(dealer)),
            Stream::Pad(_, dealer, step) => {
                (dealer, Purpose::Noise, protocol.pad_mixing(dealer, step))
            }
            Stream::Opened(..) => unreachable!("an opened value is the same for every server"),
        };
        let expand = |&server| generator.expand(purpose.seed(protocol, generator, server));
        let seeded = mixing.seeded.iter().map(expand).collect();
        Self { protocol, generator, sender, stream, purpose, mixing, seeded }
    }

    pub(super) fn run(&self) -> Id {
        Id(self.generator.fingerprint())
    }

    /// The servers that get a seed in place of panels, each with its request.
    pub(super) fn seeds(&self) -> Seeds {
        let deal = self.stream.deal();
        let (run, elements) = (self.run(), self.protocol.schedule.elements(&self.stream) as u64);
        let request = |&server: &usize| {
            let seed =
                SeedBytes(*self.purpose.seed(self.protocol, self.generator, server).expose());
            let body = Body::Seed { deal: deal.cloned(), run, seed, elements };
            (server, self.request(body))
        };
        self.mixing.seeded.iter().map(request).collect()
    }

    /// One panel for each of `servers`. `data` gives the panel of a plane's data blocks, end to end.
    pub(super) fn panel<'d>(
        &self,
        panel: usize,
        data: impl Fn(usize) -> &'d [L::Word],
        servers: &[usize],
    ) -> Vec<Request> {
        let (range, run) = (self.protocol.schedule.planes(&self.stream).1.range(panel), self.run());
        let request = |words| {
            let payload = Protocol::<L>::payload(words);
            self.request(match self.stream.deal() {
                None => Body::Share { run, panel, payload },
                Some(deal) => Body::Noise { deal: deal.clone(), run, panel, payload },
            })
        };
        self.mix(range, data, servers).into_iter().map(request).collect()
    }

    fn request(&self, body: Body) -> Request {
        self.protocol.request(self.sender, self.stream.step().into_iter().fold(body, Body::in_step))
    }

    fn mix<'d>(
        &self,
        range: Range<usize>,
        data: impl Fn(usize) -> &'d [L::Word],
        servers: &[usize],
    ) -> Vec<Vec<L::Word>> {
        let (matrices, codes) = (&self.mixing.matrices, self.protocol.codes_of(&self.stream));
        let (len, zero, mut masks) = (range.len(), L::Word::default(), Vec::new());
        let groups = matrices.len() / codes.len();
        let mut messages: Vec<_> =
            servers.iter().map(|_| vec![zero; matrices.len() * len]).collect();
        for (plane, matrix) in matrices.iter().enumerate() {
            let (code, count) = (&codes[plane / groups], matrix.cols() - self.mixing.data);
            masks.resize(masks.len().max(count * len), zero);
            for (i, mask) in masks.chunks_mut(len).take(count).enumerate() {
                let (generator, block) =
                    self.seeded.get(i).map_or((self.generator, i), |it| (&**it, 0));
                self.purpose.draw(generator, code, [plane % groups, block, range.start], mask);
            }
            let inputs: Vec<_> =
                data(plane).chunks(len).chain(masks.chunks(len).take(count)).collect();
            let mut outputs: Vec<_> =
                messages.iter_mut().map(|it| &mut it[plane * len..][..len]).collect();
            code.lane.combine(matrix.select_rows(servers).view(), &inputs, &mut outputs);
        }
        wipe(&mut masks);
        messages
    }
}

/// The words of a message, which must be `len` elements of each lane in turn.
pub(super) fn unpack<L: Lane>(
    codes: &[LaneCode<L>],
    payload: Payload,
    len: usize,
) -> Result<Block<L::Word>, Refusal> {
    let expected = codes.len() * len;
    let fits = payload.element_size == L::BYTES && payload.bytes.len() == expected * L::BYTES;
    let is_reduced = |block: &Block<L::Word>| {
        let mut lanes = codes.iter().zip((**block).as_ref().chunks(len));
        lanes.all(|(code, words)| code.lane.contains(words))
    };
    let block = fits.then(|| L::unpack(payload.bytes)).flatten();
    block.filter(is_reduced).ok_or(Refusal::MalformedPanel { expected })
}
