//! SHA-256 digests and keyed fingerprints, written as hexadecimal.

use std::fmt;

use aws_lc_rs::{digest, hmac};
use crossalign_store::Hex;
use crossalign_transport::Id;
use serde::{Deserialize, Serialize};

/// A SHA-256 digest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Hex<32>", into = "Hex<32>")]
pub struct Digest(pub [u8; 32]);

/// Digests a sequence of parts. Two different sequences never give the same bytes to hash.
pub struct Hasher(digest::Context);

impl Hasher {
    /// Starts a digest that cannot be mistaken for one of another `purpose`.
    pub fn new(purpose: &str) -> Self {
        let mut hasher = Self(digest::Context::new(&digest::SHA256));
        hasher.add(purpose);
        hasher
    }

    /// Adds a part.
    pub fn add(&mut self, part: impl AsRef<[u8]>) -> &mut Self {
        self.0.update(&(part.as_ref().len() as u64).to_le_bytes());
        self.0.update(part.as_ref());
        self
    }

    /// The digest of the parts so far.
    pub fn finish(&self) -> Digest {
        Digest::from_sha256(self.0.clone().finish().as_ref())
    }
}

impl Digest {
    /// The plain SHA-256 of `bytes`.
    pub fn of(bytes: &[u8]) -> Self {
        Self::from_sha256(digest::digest(&digest::SHA256, bytes).as_ref())
    }

    /// The HMAC of this digest, which says nothing of it to those without the `key`.
    pub fn keyed(&self, key: &[u8]) -> Self {
        Self::from_sha256(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), &self.0).as_ref())
    }

    /// The first half, as a name.
    pub fn id(&self) -> Id {
        Id(std::array::from_fn(|i| self.0[i]))
    }

    fn from_sha256(bytes: &[u8]) -> Self {
        Self(bytes.try_into().expect("SHA-256 gives 32 bytes"))
    }
}

impl From<Hex<32>> for Digest {
    fn from(Hex(bytes): Hex<32>) -> Self {
        Self(bytes)
    }
}

impl From<Digest> for Hex<32> {
    fn from(Digest(bytes): Digest) -> Self {
        Self(bytes)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Hex(self.0).fmt(f)
    }
}
