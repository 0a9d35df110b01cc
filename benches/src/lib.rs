//! What the benchmarks have in common.

pub mod scan;

use crossalign_field::{Lane, Position, Prg, Seed};

/// Uniform elements.
///
/// # Panics
/// If the system has no randomness.
pub fn random<L: Lane>(lane: &L, len: usize) -> Vec<L::Word> {
    let mut elements = vec![L::Word::default(); len];
    let seed = Seed::fresh().expect("the system has randomness");
    seed.fill(lane, Position { purpose: 0, block: 0, offset: 0 }, &mut elements);
    elements
}

/// Runs criterion benchmarks on one thread.
///
/// # Panics
/// If threads have been started already.
pub fn on_one_thread(benchmarks: impl FnOnce(&mut criterion::Criterion)) {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .expect("nothing has used rayon yet");
    let mut criterion = criterion::Criterion::default().configure_from_args();
    benchmarks(&mut criterion);
    criterion.final_summary();
}
