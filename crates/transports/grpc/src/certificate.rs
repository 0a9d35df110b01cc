//! What makes a self-signed certificate usable.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, Error, RootCertStore};

use crate::Digest;

/// The name in every certificate, for tools that insist on one. Only the pin identifies a member.
pub(crate) const SERVER_NAME: &str = "crossalign";

pub(crate) static PROVIDER: LazyLock<Arc<CryptoProvider>> =
    LazyLock::new(|| Arc::new(rustls::crypto::aws_lc_rs::default_provider()));

pub(crate) fn check_dates(certificate: &CertificateDer, now: UnixTime) -> Result<(), Error> {
    let mut itself = RootCertStore::empty();
    itself.add(certificate.clone())?;
    let (parsed, algorithms) =
        (ParsedCertificate::try_from(certificate)?, PROVIDER.signature_verification_algorithms.all);
    verify_server_cert_signed_by_trust_anchor(&parsed, &itself, &[], now, algorithms)
}

/// The digest of the public key, which is what a cluster file pins; `None` if it is no certificate.
pub(crate) fn pin(certificate: &CertificateDer) -> Option<Digest> {
    Some(Digest::of(&ParsedCertificate::try_from(certificate).ok()?.subject_public_key_info()))
}

/// When it ends. rustls tells that only in a refusal.
pub(crate) fn end(certificate: &CertificateDer) -> Option<SystemTime> {
    match check_dates(certificate, UnixTime::since_unix_epoch(Duration::from_secs(1 << 40))) {
        Err(Error::InvalidCertificate(CertificateError::ExpiredContext { not_after, .. })) => {
            Some(UNIX_EPOCH + Duration::from_secs(not_after.as_secs()))
        }
        _ => None,
    }
}

/// What is wrong with a certificate, to follow "the certificate".
pub(crate) fn date_problem(error: &Error) -> String {
    let date = |time: &UnixTime| {
        humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(time.as_secs()))
    };
    match error {
        Error::InvalidCertificate(CertificateError::ExpiredContext { not_after, .. }) => {
            format!("expired at {}", date(not_after))
        }
        Error::InvalidCertificate(CertificateError::NotValidYetContext { not_before, .. }) => {
            format!("is not valid until {}", date(not_before))
        }
        other => format!("cannot be used ({other})"),
    }
}
