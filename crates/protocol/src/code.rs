//! A codec with its noise, and the same in one lane of a job, where its matrices are words.

use std::sync::{Arc, OnceLock};

use crossalign_codec::{Codec, Responders};
use crossalign_field::{Field, Lane, Matrix};

/// A codec, and the way to its noise.
#[derive(Clone)]
pub struct Code<F> {
    pub(crate) codec: Arc<dyn Codec<F>>,
    align: Arc<dyn Fn() -> Matrix<F> + Send + Sync>,
}

impl<F: Field> Code<F> {
    /// `codec` with the noise that `align` gives for it, once that is needed.
    pub fn new<C: Codec<F>>(
        codec: C,
        align: impl Fn(&C) -> Matrix<F> + Send + Sync + 'static,
    ) -> Self {
        let codec = Arc::new(codec);
        Self { codec: codec.clone(), align: Arc::new(move || align(&codec)) }
    }
}

/// One lane of a job, and its code.
pub struct LaneCode<L: Lane> {
    /// The lane's arithmetic.
    pub lane: L,
    /// Its number in the job. No two lanes draw the same masks.
    pub(crate) number: usize,
    code: Code<L::Element>,
    alignment: OnceLock<Matrix<L::Word>>,
}

impl<L: Lane> LaneCode<L> {
    pub(crate) fn new(lane: L, number: usize, code: Code<L::Element>) -> Self {
        Self { lane, number, code, alignment: OnceLock::new() }
    }

    /// Runs `work` on the codec, in this lane.
    pub fn with_codec<T>(&self, work: impl FnOnce(&dyn Codec<L::Element>) -> T) -> T {
        self.lane.enter(|| work(&*self.code.codec))
    }

    /// The matrix that turns a dealer's uniform blocks into each server's part.
    pub fn alignment(&self) -> &Matrix<L::Word> {
        if let Some(alignment) = self.alignment.get() {
            return alignment;
        }
        // Computed outside the cell: it runs on the thread pool, whose tasks may come here too.
        let alignment = self.lane.enter(&*self.code.align).map(L::word);
        self.alignment.get_or_init(|| alignment)
    }

    pub(crate) fn encoding(&self, source: usize, group: usize) -> Matrix<L::Word> {
        self.with_codec(|codec| codec.encoding(source, group)).map(L::word)
    }

    pub(crate) fn decoding(&self, responders: &Responders) -> Matrix<L::Word> {
        self.with_codec(|codec| codec.decoding(responders)).map(L::word)
    }

    /// The factor on a server's value of a polynomial in uncut shares.
    pub(crate) fn weight(&self, server: usize) -> L::Word {
        L::word(self.with_codec(|codec| codec.weight(server, 0)))
    }

    pub(crate) fn resharing(&self, server: usize) -> Option<Matrix<L::Word>> {
        Some(self.with_codec(|codec| codec.resharing(server))?.map(L::word))
    }
}
