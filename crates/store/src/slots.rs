//! Noise that is dealt ahead of time in batches of numbered slots, each of which is given out once.
//!
//! A pool starts empty, since a store may have been restored from a backup: what was on disk before
//! is never used. Each batch's slots are used in ascending order.

use std::collections::VecDeque;
use std::fs;
use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const BATCHES_KEPT: usize = 64;
/// The used batches that are remembered by name, so that they cannot be sent again.
const RETIRED_KEPT: usize = 1024;

/// The noise of some slots.
pub struct Batch<K, V> {
    /// Its name, which covers all that it is for.
    pub key: K,
    /// Its slots.
    pub slots: Range<u64>,
    /// Whether it is meant for one run, which the use of later slots does not overtake.
    pub is_reserved: bool,
    /// The folder that goes with it.
    pub folder: PathBuf,
    /// The way to its noise.
    pub value: V,
}

struct Held<K, V> {
    batch: Batch<K, V>,
    /// Its first slot that may still be used.
    next: u64,
    last_call: Instant,
}

/// The batches for one user of one share set.
pub struct SlotPool<K, V> {
    /// The slots below this may have been used, in batches that are forgotten.
    floor: u64,
    /// The batches that are gone and were used, each with its first unused slot.
    retired: VecDeque<(K, u64)>,
    held: Vec<Held<K, V>>,
}

impl<K: PartialEq, V> SlotPool<K, V> {
    /// An empty pool, whose slots below `floor` count as used.
    pub fn new(floor: u64) -> Self {
        Self { floor, retired: VecDeque::new(), held: Vec::new() }
    }

    /// The batches that are here.
    pub fn batches(&self) -> impl Iterator<Item = &Batch<K, V>> {
        self.held.iter().map(|held| &held.batch)
    }

    /// The batch of this name, and its first slot that may still be used. It counts as called.
    pub fn get(&mut self, key: &K) -> Option<(&Batch<K, V>, u64)> {
        let held = self.held.iter_mut().find(|held| held.batch.key == *key)?;
        held.last_call = Instant::now();
        Some((&held.batch, held.next.max(self.floor)))
    }

    /// Whether a batch that is not here may be taken: none of that name can have been used.
    pub fn admits(&self, key: &K, slots: &Range<u64>) -> bool {
        slots.end > self.floor && self.retired.iter().all(|(retired, _)| retired != key)
    }

    /// Takes a batch that it [admits](Self::admits). The oldest may have to go for it.
    pub fn insert(&mut self, batch: Batch<K, V>) {
        let mut is_full = self.held.len() >= BATCHES_KEPT;
        self.retire(|_| std::mem::take(&mut is_full));
        self.held.push(Held { next: batch.slots.start, batch, last_call: Instant::now() });
    }

    /// Marks a batch's slots below `end` as used, and drops the batches that this leaves behind.
    pub fn spend(&mut self, key: &K, end: u64) {
        let named = self.held.iter_mut().filter(|held| held.batch.key == *key);
        named.for_each(|held| held.next = end.max(held.next));
        self.retire(|held| {
            held.batch.slots.end <= if held.batch.is_reserved { held.next } else { end }
        });
    }

    /// Drops the reserved batches that have had no call for this long, unless they are in use.
    pub fn sweep(&mut self, idle: Duration, is_in_use: impl Fn(&V) -> bool) {
        self.retire(|it| {
            it.batch.is_reserved && !is_in_use(&it.batch.value) && it.last_call.elapsed() > idle
        });
    }

    fn retire(&mut self, mut is_due: impl FnMut(&Held<K, V>) -> bool) {
        for Held { batch, next, .. } in self.held.extract_if(.., |held| is_due(held)) {
            // What cannot be removed now goes with the share set.
            _ = fs::remove_dir_all(batch.folder);
            self.retired.extend((next > batch.slots.start).then_some((batch.key, next)));
        }
        for (_, next) in self.retired.drain(..self.retired.len().saturating_sub(RETIRED_KEPT)) {
            self.floor = next.max(self.floor);
        }
    }
}

#[test]
fn a_used_batch_is_never_taken_again_however_many_follow_it() {
    let (folder, mut pool) = (tempfile::tempdir().unwrap(), SlotPool::new(0));
    for key in 0..2 * RETIRED_KEPT as u64 {
        let slots = 2 * key..2 * key + 2;
        assert!(pool.admits(&key, &slots));
        pool.insert(Batch {
            key,
            slots,
            is_reserved: false,
            folder: folder.path().join("x"),
            value: (),
        });
        pool.spend(&key, 2 * key + 1);
        assert_eq!(pool.get(&key).map(|(_, next)| next), Some(2 * key + 1));
        assert!((0..key).all(|old| !pool.admits(&old, &(2 * old..2 * old + 1))));
    }
}
