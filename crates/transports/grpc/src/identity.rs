//! A member's own key.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use std::{fmt, fs};

use hpke::Serializable;
use rcgen::{CertificateParams, DnType, KeyPair};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::certificate::{PROVIDER, SERVER_NAME};
use crate::members::{check_name, check_new_address};
use crate::sealing_key::{self, SealingPair};
use crate::{Digest, Member, SetupError};
use crossalign_store::files::{self, Access, FileError};

const KEY: &str = "key.pem";
const CERTIFICATE: &str = "cert.pem";
const RECORD: &str = "identity.toml";
pub(crate) const ENTRY: &str = "member.toml";

/// A certificate is dated back by this much, for peers whose clocks are behind.
const CLOCK_SLACK: Duration = Duration::from_secs(24 * 3600);

/// From this version on, the sealing key is one of its own.
const VERSION: u32 = 3;

#[derive(Serialize, Deserialize)]
struct IdentityRecord {
    version: u32,
    name: String,
    address: Option<String>,
}

impl IdentityRecord {
    fn read(folder: &Path) -> Result<Self, SetupError> {
        let (path, what) = (folder.join(RECORD), "identity");
        match files::read_text(&path, what) {
            Err(error) if error.is_missing() || folder.is_file() => {
                Err(SetupError::NoIdentity { path: folder.into() })
            }
            text => Ok(files::parse_up_to(VERSION, &text?, &path, what)?),
        }
    }
}

/// A self-signed certificate, in PEM form.
fn certify(key: &KeyPair, name: &str, expires: SystemTime) -> Result<String, rcgen::Error> {
    let mut parameters = CertificateParams::new([SERVER_NAME.into()])?;
    parameters.distinguished_name.push(DnType::CommonName, name);
    parameters.not_before = (SystemTime::now().min(expires) - CLOCK_SLACK).into();
    parameters.not_after = expires.into();
    Ok(parameters.self_signed(key)?.pem())
}

/// A TLS key with its self-signed certificate, and a sealing key, kept in a folder.
pub struct MemberKey {
    folder: PathBuf,
    member: Member,
    pub(crate) signer: Arc<CertifiedKey>,
    pub(crate) sealing: SealingPair,
}

impl MemberKey {
    /// Makes a new identity in `folder`. It is a server's if it has an `address`.
    ///
    /// # Errors
    /// If the name or address cannot be used, or the folder is taken or cannot be written.
    pub fn generate(
        name: &str,
        address: Option<&str>,
        expires: SystemTime,
        folder: &Path,
    ) -> Result<Self, SetupError> {
        check_name(name)?;
        address.map_or(Ok(()), check_new_address)?;
        let mut paths = [KEY, CERTIFICATE, ENTRY, RECORD].map(|file| folder.join(file)).into_iter();
        if let Some(path) = paths.find(|path| path.exists()) {
            return Err(FileError::Exists { path }.into());
        }
        let key = Zeroizing::new(KeyPair::generate().map_err(|error| unusable(folder, error))?);
        let certificate = certify(&key, name, expires).map_err(|error| unusable(folder, error))?;
        let keys = [Zeroizing::new(key.serialize_pem()), sealing_key::generate()];
        let keys = Zeroizing::new([keys[0].as_str(), &keys[1]].concat());
        let record = IdentityRecord {
            version: VERSION,
            name: name.into(),
            address: address.map(String::from),
        };
        let record = toml::to_string(&record).map_err(|error| unusable(folder, error))?;

        files::private_top_folder(folder)?;
        files::create(&folder.join(KEY), &keys, Access::Private)?;
        files::create(&folder.join(CERTIFICATE), &certificate, Access::PublicInIdentity)?;
        files::create(&folder.join(RECORD), &record, Access::PublicInIdentity)?;
        let identity = Self::load(folder)?;
        files::create(&folder.join(ENTRY), &identity.member.entry(), Access::PublicInIdentity)?;
        Ok(identity)
    }

    /// Gives the identity in `folder` a new certificate for the same key. Its entry stays as it is.
    ///
    /// # Errors
    /// If its key or its record is missing or damaged, or the folder cannot be written.
    pub fn renew(folder: &Path, expires: SystemTime) -> Result<Self, SetupError> {
        let (record, key) =
            (IdentityRecord::read(folder)?, files::read_text(&folder.join(KEY), "key")?);
        let key = Zeroizing::new(KeyPair::from_pem(&key).map_err(|error| unusable(folder, error))?);
        let certificate =
            certify(&key, &record.name, expires).map_err(|error| unusable(folder, error))?;
        files::replace(&folder.join(CERTIFICATE), &certificate, Access::PublicInIdentity)?;
        Self::load(folder)
    }

    /// Reads the identity in `folder`.
    ///
    /// # Errors
    /// If its files are missing or damaged, or do not belong together.
    pub fn load(folder: &Path) -> Result<Self, SetupError> {
        let IdentityRecord { version, name, address } = IdentityRecord::read(folder)?;
        let keys = files::read_text(&folder.join(KEY), "key")?;
        refuse_exposed(&folder.join(KEY))?;
        let certificate = files::read_text(&folder.join(CERTIFICATE), "certificate")?;
        let not_pem = |_| unusable(folder, "it is not in PEM form");
        let key = PrivateKeyDer::from_pem_slice(keys.as_bytes()).map_err(not_pem)?;
        let certificate =
            CertificateDer::from_pem_slice(certificate.as_bytes()).map_err(not_pem)?;
        let sealing = match version {
            VERSION => sealing_key::read(&keys)
                .ok_or_else(|| unusable(folder, "its sealing key is missing or damaged"))?,
            _ => sealing_key::derived_from(&key),
        };
        let signer = CertifiedKey::from_der(vec![certificate.clone()], key, &PROVIDER);
        Ok(Self {
            folder: folder.into(),
            signer: Arc::new(signer.map_err(|error| unusable(folder, error))?),
            member: Member::new(name, address, certificate, sealing.1.to_bytes().into())
                .ok_or_else(|| unusable(folder, "it is no certificate"))?,
            sealing,
        })
    }

    /// Its public side.
    pub fn member(&self) -> &Member {
        &self.member
    }

    /// The folder that it is kept in.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// A fingerprint of `digest` that only this member and `other` can make.
    pub fn fingerprint_with(&self, other: &Member, digest: &Digest) -> Digest {
        let own = Zeroizing::new(<[u8; 32]>::from(self.sealing.0.to_bytes()));
        digest.keyed(&*Zeroizing::new(x25519_dalek::x25519(*own, other.sealing_key)))
    }
}

fn unusable(folder: &Path, cause: impl ToString) -> SetupError {
    SetupError::Key { path: folder.into(), cause: cause.to_string() }
}

/// A group may be given the key on purpose; the whole machine never is.
fn refuse_exposed(key: &Path) -> Result<(), SetupError> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let open =
            |path, bit| fs::metadata(path).is_ok_and(|it| it.permissions().mode() & bit != 0);
        if open(key, 0o004) && open(files::folder_of(key), 0o001) {
            return Err(SetupError::Exposed { path: key.into() });
        }
    }
    Ok(())
}

impl fmt::Debug for MemberKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemberKey").field("name", &self.member.name).finish_non_exhaustive()
    }
}
