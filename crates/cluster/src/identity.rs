//! A member's identity.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crossalign_error::Error;
use crossalign_grpc::MemberKey;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// How an [`Identity`] is made. Start from the default and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct KeyOptions {
    /// For a server, the host and port at which the others reach it.
    pub address: Option<String>,
    /// How long the certificate is valid. The default is ten years.
    pub days: u16,
}

impl KeyOptions {
    fn expires(&self) -> SystemTime {
        SystemTime::now() + DAY * self.days.into()
    }
}

impl Default for KeyOptions {
    fn default() -> Self {
        Self { address: None, days: 3650 }
    }
}

/// A member's private key, and the folder in which it keeps its records.
#[derive(Debug, Clone)]
pub struct Identity(pub(crate) Arc<MemberKey>);

impl Identity {
    /// Makes a new identity in `folder`. One that is there already is never replaced.
    ///
    /// # Errors
    /// If the name or the options cannot be used, the folder holds an identity, or it cannot be
    /// written.
    pub fn generate(
        name: &str,
        folder: impl AsRef<Path>,
        options: &KeyOptions,
    ) -> Result<Self, Error> {
        let (address, expires) = (options.address.as_deref(), options.expires());
        Ok(Self(MemberKey::generate(name, address, expires, folder.as_ref())?.into()))
    }

    /// Gives the identity in `folder` a new certificate, for so many `days`. Its key stays, so no
    /// cluster file, job or store changes.
    ///
    /// # Errors
    /// If there is no identity there, or it cannot be written.
    pub fn renew(folder: impl AsRef<Path>, days: u16) -> Result<Self, Error> {
        Ok(Self(
            MemberKey::renew(folder.as_ref(), KeyOptions { address: None, days }.expires())?.into(),
        ))
    }

    /// Reads the identity in `folder`.
    ///
    /// # Errors
    /// If its files are missing or damaged, or do not belong together.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(MemberKey::load(folder.as_ref())?.into()))
    }

    /// The member's name.
    pub fn name(&self) -> &str {
        &self.0.member().name
    }

    /// A short digest of its keys, to be read out on a call and compared with the
    /// [cluster's](crate::Cluster::fingerprints).
    pub fn fingerprint(&self) -> String {
        self.0.member().fingerprint()
    }

    /// When its certificate ends.
    pub fn expires(&self) -> SystemTime {
        self.0.member().expires().unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Where a server keeps its store, unless it is told otherwise.
    pub(crate) fn store(&self) -> PathBuf {
        self.0.folder().join("store")
    }

    /// The public lines that put this member in a cluster file.
    pub fn entry(&self) -> String {
        self.0.member().entry()
    }
}
