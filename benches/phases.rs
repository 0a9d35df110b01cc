//! Sampling, encoding, noise and decoding, each for one panel. Throughput counts the elements made.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use crossalign_benches::{on_one_thread, random};
use crossalign_codec::Map;
use crossalign_field::{Lane, Matrix, Narrow, Position, Prg, Seed, Shape};
use crossalign_gcsa::{Gcsa, Parameters};
use crossalign_protocol::roles::{Dealer, Master, SourceRole};
use crossalign_protocol::{Builder, Protocol};
use crossalign_transport::{Deal, Id, Party};

// As in the command. The system's allocator gives each panel's pages back, and faults them in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const SHAPE: Shape = Shape::new(256, 256);

fn sampling(criterion: &mut Criterion) {
    let (seed, mut masks) = (Seed::fresh().expect("the system has randomness"), vec![0; 1 << 15]);
    let mut group = criterion.benchmark_group("sampling");
    group.throughput(Throughput::Elements(masks.len() as u64));
    group.bench_function("masks", |bencher| {
        bencher.iter(|| {
            seed.fill(
                &Narrow::new(0),
                Position { purpose: 0, block: 0, offset: 0 },
                black_box(&mut masks),
            )
        });
    });
}

fn roles(criterion: &mut Criterion, group_size: usize) {
    let parameters = Parameters { groups: 1, group_size, partition: [1; 3], colluding: 1 };
    let servers: Vec<usize> = (0..parameters.threshold()).collect();
    let lane = Narrow::new(0);
    let codec =
        lane.enter(|| Gcsa::new(parameters, servers.len())).expect("there are enough servers");
    let protocol = Builder::new(codec, Map::chain(2))
        .build(&[lane], group_size, &[SHAPE; 2])
        .expect("the shapes fit");
    let mut batch =
        vec![Matrix::from_vec(SHAPE.rows, SHAPE.cols, random(&lane, SHAPE.area())); group_size];
    let (seed, panel) = (
        Seed::fresh().expect("the system has randomness"),
        protocol.schedule().answer_panels().step,
    );
    let mut measure = |phase: &str, made: usize, work: &mut dyn FnMut()| {
        let mut group = criterion.benchmark_group(phase);
        group.throughput(Throughput::Elements((made * panel) as u64));
        group.bench_function(format!("{} servers", servers.len()), |bencher| {
            bencher.iter(&mut *work)
        });
    };

    let source = SourceRole::new(&protocol, 0, &batch, &seed);
    measure("encode", servers.len(), &mut || drop(black_box(source.shares(0, &servers))));
    let deal = Deal { id: Id::default(), dealers: [Party::Server(0)].into() };
    let dealer = Dealer::new(&protocol, Party::Server(0), deal, &seed);
    measure("noise", servers.len(), &mut || drop(black_box(dealer.parts(0, &servers))));
    let answer = Protocol::<Narrow>::payload(random(&lane, panel));
    measure("decode", group_size, &mut || {
        let mut master = Master::new(&protocol, &mut batch);
        servers.iter().for_each(|&server| _ = master.accept(server, 0, answer.clone()));
        master.decode(0).expect("every server has answered");
    });
}

fn main() {
    on_one_thread(|criterion| {
        sampling(criterion);
        [1, 8].into_iter().for_each(|group_size| roles(criterion, group_size));
    });
}
