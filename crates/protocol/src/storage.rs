//! Where a server keeps shares and noise.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use crossalign_field::Field;
use crossalign_noise::Noise;
use crossalign_transport::{Deal, Id, Party};

/// All that one sender sends a server for one purpose.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Stream {
    /// A source's shares: one plane for each group, end to end.
    Shares(usize),
    /// One dealer's part of a deal: one plane.
    Noise(Deal, Party),
}

impl Stream {
    /// Who sends it.
    pub fn sender(&self) -> Party {
        match self {
            Self::Shares(source) => Party::Source(*source),
            Self::Noise(_, dealer) => *dealer,
        }
    }
}

/// What a store says of a stream that fails its checksum. Callers know it by these words.
pub const DAMAGED: &str = "a stored stream is damaged, and must be sent again";

/// A source's complete shares, where a server keeps them.
pub trait StoredShares<F>: AsRef<[F]> + Send + Sync {
    /// Checks that these positions still hold what was stored.
    fn verify(&self, _range: Range<usize>) -> io::Result<()> {
        Ok(())
    }
}

impl<F: Field> StoredShares<F> for Vec<F> {}

/// A handle on [`StoredShares`].
pub type Shares<F> = Arc<dyn StoredShares<F>>;

/// One server's store for one lane of one job. The server checks everything before it comes here.
pub trait Storage<F: Field>: Send + Sync + 'static {
    /// Writes part of a stream. No position is written twice, unless a write failed.
    fn write(&self, stream: &Stream, offset: usize, values: &[F]) -> io::Result<()>;

    /// Marks a stream as whole. A durable store must not return before that would survive a crash.
    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()>;

    /// The sealed streams that were found since the last call, each with its run, and those that
    /// were lost. The first call gives all that were there before this server started.
    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        Vec::new()
    }

    /// A sealed stream of shares.
    fn shares(&self, source: usize) -> io::Result<Shares<F>>;

    /// One strip of the sum of a deal's parts, all of which are sealed. A store may give each strip
    /// only once.
    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<F>>;

    /// Frees an abandoned deal.
    fn discard(&self, deal: &Deal);
}

/// A store that its owner can look into beside the server.
impl<F: Field, S: Storage<F>> Storage<F> for Arc<S> {
    fn write(&self, stream: &Stream, offset: usize, values: &[F]) -> io::Result<()> {
        S::write(self, stream, offset, values)
    }

    fn seal(&self, stream: &Stream, run: Id) -> io::Result<()> {
        S::seal(self, stream, run)
    }

    fn changes(&self) -> Vec<(Stream, Option<Id>)> {
        S::changes(self)
    }

    fn shares(&self, source: usize) -> io::Result<Shares<F>> {
        S::shares(self, source)
    }

    fn noise(&self, deal: &Deal, strip: Range<usize>) -> io::Result<Noise<F>> {
        S::noise(self, deal, strip)
    }

    fn discard(&self, deal: &Deal) {
        S::discard(self, deal);
    }
}
