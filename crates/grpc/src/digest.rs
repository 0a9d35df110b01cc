//! SHA-256 digests and keyed fingerprints, written as hexadecimal.

use std::fmt;

use aws_lc_rs::{digest, hmac};
use crossalign_transport::Id;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A number of bytes that files hold as hexadecimal text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hex<const N: usize>(pub [u8; N]);

/// A SHA-256 digest.
pub type Digest = Hex<32>;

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

impl<const N: usize> fmt::Display for Hex<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl<const N: usize> fmt::Debug for Hex<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<const N: usize> Serialize for Hex<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Hex<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut bytes = [0; N];
        hex::decode_to_slice(String::deserialize(deserializer)?.trim(), &mut bytes)
            .map_err(|_| de::Error::custom(format!("expected {} hexadecimal digits", 2 * N)))?;
        Ok(Self(bytes))
    }
}
