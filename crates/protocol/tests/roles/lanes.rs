//! Lanes that travel together keep their randomness apart.

use crossalign_codec::Map;
use crossalign_field::{Lane, Narrow, Position, Prg, Seed, Shape};
use crossalign_gcsa::{Gcsa, Parameters};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_protocol::roles::{Dealer, SourceRole};
use crossalign_protocol::{Builder, Code, InputReader, Strides};
use crossalign_transport::{Deal, Id, Party, Request};

struct Zeros;

impl InputReader<Narrow> for Zeros {
    fn read(
        &self,
        _: usize,
        _: &crossalign_codec::Window,
        _: &mut [u16],
        _: Strides,
    ) -> std::num::Wrapping<u64> {
        Default::default()
    }
}

/// A generator that draws the same for every lane.
struct Unkeyed(Seed);

impl Prg<Narrow> for Unkeyed {
    fn fill(&self, lane: &Narrow, at: Position, out: &mut [u16]) {
        self.0.fill(lane, Position { purpose: at.purpose % 2, ..at }, out);
    }

    fn fingerprint(&self) -> [u8; 16] {
        [0; 16]
    }

    fn derive(&self, purpose: u16, recipient: usize) -> Seed {
        Prg::<Narrow>::derive(&self.0, purpose, recipient)
    }
}

/// Whether the shares of zeros, and the noise, differ between two lanes of one prime.
fn differ(generator: &dyn Prg<Narrow>) -> [bool; 2] {
    let (lane, parameters) =
        (Narrow::new(0), Parameters { groups: 1, group_size: 1, partition: [1; 3], colluding: 1 });
    let code = |_| {
        Code::new(lane.enter(|| Gcsa::new(parameters, 3)).unwrap(), |it| {
            NullSpaceNoise.alignment(it)
        })
    };
    let builder = Builder::for_lanes((0..2).map(code).collect(), Map::chain(2));
    let protocol = builder.build(&[lane; 2], 1, &[Shape::new(4, 4); 2]).unwrap();
    let deal = Deal { id: Id::default(), dealers: [Party::Server(0)].into() };
    let shares = SourceRole::new(&protocol, 0, &Zeros, generator).shares(0, &[2]).unwrap();
    let noise = Dealer::new(&protocol, Party::Server(0), deal, generator).parts(0, &[2]);
    [shares, noise].map(|requests: Vec<Request>| {
        let bytes = &requests[0].body.payload().unwrap().bytes;
        bytes[..32] != bytes[32..]
    })
}

#[test]
fn each_lane_has_masks_and_noise_of_its_own() {
    assert_eq!(differ(&Seed::restore([1; 32])), [true; 2]);
    assert_eq!(differ(&Unkeyed(Seed::restore([1; 32]))), [false; 2]);
}
