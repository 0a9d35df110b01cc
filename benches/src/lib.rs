//! What the benchmarks have in common.

pub mod scan;

use crossalign_field::{Field, Lane, Position, Seed, Uniform};

/// The default field.
pub type F = Lane<0>;

/// Uniform elements.
pub fn random(len: usize) -> Vec<F> {
    let mut elements = F::zeros(len);
    let seed = Seed::fresh().expect("the system has randomness");
    seed.fill(Position { purpose: 0, block: 0, offset: 0 }, &mut elements);
    elements
}

/// Runs criterion benchmarks on one thread.
pub fn on_one_thread(benchmarks: impl FnOnce(&mut criterion::Criterion)) {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .expect("nothing has used rayon yet");
    let mut criterion = criterion::Criterion::default().configure_from_args();
    benchmarks(&mut criterion);
    criterion.final_summary();
}
