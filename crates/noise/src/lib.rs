//! Noise that vanishes in decoding, and hides all else from the master.

mod one_time;

use crossalign_codec::Codec;
use crossalign_field::{Field, Matrix};

pub use one_time::Noise;

/// Says which noise a dealer may add to a code's answers.
pub trait NoiseAligner<F: Field, C: Codec<F> + ?Sized> {
    /// One row for each server, one column for each uniform block that a dealer draws. Every
    /// column must lie in the space of answers and decode to zero.
    fn alignment(&self, codec: &C) -> Matrix<F>;
}

/// Noise that is uniform on everything that decodes to zero. It fits any codec, and is what keeps
/// the inputs from a master who colludes with servers.
#[derive(Debug, Clone, Copy, Default)]
pub struct NullSpaceNoise;

impl<F: Field, C: Codec<F> + ?Sized> NoiseAligner<F, C> for NullSpaceNoise {
    fn alignment(&self, codec: &C) -> Matrix<F> {
        let responders = codec.answers().first_responders();
        &codec.answers().extension(&responders) * &codec.decoding(&responders).null_space()
    }
}
