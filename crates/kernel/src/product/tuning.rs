//! Where methods change.

/// Thresholds that tests lower, to reach every path with small matrices.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// Replaces the back end's own cut-off.
    pub strassen_cutoff: Option<usize>,
    /// The fewest multiply-adds that are worth waking a thread for.
    pub work_per_thread: usize,
}

impl Tuning {
    pub const MEASURED: Self = Self { strassen_cutoff: None, work_per_thread: 1 << 21 };
}
