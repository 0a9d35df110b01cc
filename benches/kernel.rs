//! The kernel on one thread, for each back end. Throughput counts multiply-adds.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use crossalign_field::{Machine, MachineWord};
use crossalign_kernel::{Backend, Kernel, MatMut, MatRef};

/// Rows, inner length and columns.
const PRODUCTS: [(usize, usize, usize); 8] = [
    (8, 8, 8),
    (64, 64, 64),
    (512, 512, 512),
    (2048, 2048, 2048),
    (64, 200_000, 64),
    (4096, 4096, 1),
    (4096, 4096, 16),
    (16, 4096, 4096),
];

/// Outputs, inputs and the length of a block.
const COMBINATIONS: [(usize, usize, usize); 3] = [(3, 2, 65_536), (17, 9, 4096), (256, 256, 1024)];

fn residues<W: MachineWord>(len: usize) -> Vec<W> {
    crossalign_benches::random(&Machine::<W>::new(0), len)
}

fn kernels<W: MachineWord>() -> impl Iterator<Item = Kernel<W>> {
    Backend::available().into_iter().map(|backend| {
        Kernel::new(W::truncating(W::WIDTH.primes()[0]), backend)
            .expect("the back end is available")
    })
}

fn mul_add<W: MachineWord>(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group(format!("mul_add/{}", W::WIDTH));
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (m, k, n) in PRODUCTS {
        let (a, b, mut c) = (residues(m * k), residues(k * n), residues(m * n));
        let (a, b) = (MatRef::new(&a, m, k), MatRef::new(&b, k, n));
        group.throughput(Throughput::Elements((m * k * n) as u64));
        for kernel in kernels::<W>() {
            let id = BenchmarkId::new(kernel.backend().name(), format!("{m}x{k}x{n}"));
            group.bench_function(id, |bencher| {
                bencher.iter(|| kernel.mul_add(MatMut::new(black_box(&mut c), m, n), a, b));
            });
        }
    }
    group.finish();
}

fn combine<W: MachineWord>(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group(format!("combine/{}", W::WIDTH));
    for (rows, cols, len) in COMBINATIONS {
        let (weights, sources) = (residues(rows * cols), residues(cols * len));
        let mut targets = residues(rows * len);
        let weights = MatRef::new(&weights, rows, cols);
        let inputs: Vec<_> = sources.chunks(len).collect();
        let mut outputs: Vec<_> = targets.chunks_mut(len).collect();
        group.throughput(Throughput::Elements((rows * cols * len) as u64));
        for kernel in kernels::<W>() {
            let id = BenchmarkId::new(kernel.backend().name(), format!("{rows}x{cols}x{len}"));
            group.bench_function(id, |bencher| {
                bencher.iter(|| kernel.combine(weights, &inputs, black_box(&mut outputs)));
            });
        }
    }
    group.finish();
}

fn main() {
    crossalign_benches::on_one_thread(|criterion| {
        mul_add::<u16>(criterion);
        mul_add::<u64>(criterion);
        combine::<u16>(criterion);
        combine::<u64>(criterion);
    });
}
