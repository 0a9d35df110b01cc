//! Where a server keeps shares and noise.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use crossalign_field::{Lane, Seed};
use crossalign_noise::Noise;
use crossalign_transport::{Deal, Id};

use crate::Stream;

/// A source's complete shares, where a server keeps them.
pub trait StoredShares<W>: AsRef<[W]> + Send + Sync {
    /// Checks that these words are still what was stored.
    ///
    /// # Errors
    /// If they are not.
    fn verify(&self, _range: Range<usize>) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Send + Sync> StoredShares<W> for Vec<W> {}

/// A handle on [`StoredShares`].
pub type Shares<W> = Arc<dyn StoredShares<W>>;

/// One server's store for one protocol. The server checks everything before it comes here.
pub trait Storage<L: Lane>: Send + Sync + 'static {
    /// Writes the positions `place` of each plane of a stream, which `words` holds end to end. No
    /// position is written twice, unless a write failed.
    ///
    /// # Errors
    /// If there is no room, or the device fails.
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[L::Word]) -> io::Result<()>;

    /// Writes the seed that stands for a whole stream.
    ///
    /// # Errors
    /// If there is no room, the device fails, or this store keeps no seeds.
    fn write_seed(&self, _stream: &Stream, _seed: Seed) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Marks a stream as whole. A durable store must not return before that would survive a crash.
    ///
    /// # Errors
    /// If the device fails.
    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()>;

    /// The sealed streams that were found since the last call, each with its run, and those that
    /// were lost. The first call gives all that were there before this server started.
    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        Vec::new()
    }

    /// The seed of a sealed stream, if it came as one.
    ///
    /// # Errors
    /// If it is missing or damaged.
    fn seed(&self, _stream: &Stream) -> io::Result<Option<Seed>> {
        Ok(None)
    }

    /// A sealed stream that came in full. Noise is read by [`Storage::noise`].
    ///
    /// # Errors
    /// If it is missing or damaged.
    fn words(&self, stream: &Stream) -> io::Result<Shares<L::Word>>;

    /// One strip of the sum of a deal's parts, all of which are sealed.
    ///
    /// # Errors
    /// If a part is damaged. A store may also give each strip only once.
    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<L>>;

    /// Frees an abandoned deal.
    fn discard(&self, deal: &Deal);
}
