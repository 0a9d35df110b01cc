//! Mutual TLS 1.3 with pinned keys. There is no authority: each certificate vouches for itself.

use std::io;
use std::sync::Arc;

use rustls::client::Resumption;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::verify_tls13_signature;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::NoServerSessionStorage;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::sign::SingleCertAndKey;
use rustls::{
    AlertDescription, CertificateError, ClientConfig, DigitallySignedStruct, DistinguishedName,
    Error, PeerIncompatible, ServerConfig, SignatureScheme, version::TLS13,
};

use crate::certificate::{PROVIDER, check_dates, date_problem, pin};
use crate::loss::LOST;
use crate::{Credentials, Digest, Member};

/// What a caller is told whose key a server does not have. Callers know it by these words.
pub const UNKNOWN_CALLER: &str = "it does not know you yet; have its operator add your member.toml with `crossalign cluster add` and reload it, or upgrade it if your certificate is a renewed one";

/// Accepts any certificate in date that has one of these keys.
#[derive(Debug)]
struct Pins(Vec<Digest>);

impl Pins {
    fn verify(&self, certificate: &CertificateDer, now: UnixTime) -> Result<(), Error> {
        pin(certificate)
            .filter(|pin| self.0.contains(pin))
            .ok_or(CertificateError::UnknownIssuer)?;
        check_dates(certificate, now)
    }
}

/// The part that both sides' verifiers have in common: proof that the peer holds the pinned key.
macro_rules! verify_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(PeerIncompatible::Tls12NotOffered.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &CertificateDer<'_>,
            signed: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            let algorithms = &PROVIDER.signature_verification_algorithms;
            verify_tls13_signature(message, certificate, signed, algorithms)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            PROVIDER.signature_verification_algorithms.supported_schemes()
        }
    };
}

impl ServerCertVerifier for Pins {
    verify_signatures!();

    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.verify(certificate, now).map(|()| ServerCertVerified::assertion())
    }
}

impl ClientCertVerifier for Pins {
    verify_signatures!();

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.verify(certificate, now).map(|()| ClientCertVerified::assertion())
    }
}

fn own_certificate(credentials: &Credentials) -> Arc<SingleCertAndKey> {
    Arc::new(Arc::clone(&credentials.identity.signer).into())
}

/// Sessions are never resumed, so that every connection has its certificates checked.
pub(crate) fn client(credentials: &Credentials, server: &Member) -> Arc<ClientConfig> {
    let pins = Pins(vec![server.pin]);
    let mut config = ClientConfig::builder_with_provider(Arc::clone(&PROVIDER))
        .with_protocol_versions(&[&TLS13])
        .expect("the provider has TLS 1.3")
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(pins))
        .with_client_cert_resolver(own_certificate(credentials));
    config.alpn_protocols = vec![b"h2".into()];
    config.resumption = Resumption::disabled();
    Arc::new(config)
}

pub(crate) fn server(credentials: &Credentials) -> Arc<ServerConfig> {
    let pins = Pins(credentials.cluster.members().iter().map(|member| member.pin).collect());
    let mut config = ServerConfig::builder_with_provider(Arc::clone(&PROVIDER))
        .with_protocol_versions(&[&TLS13])
        .expect("the provider has TLS 1.3")
        .with_client_cert_verifier(Arc::new(pins))
        .with_cert_resolver(own_certificate(credentials));
    config.alpn_protocols = vec![b"h2".into()];
    config.session_storage = Arc::new(NoServerSessionStorage {});
    config.send_tls13_tickets = 0;
    Arc::new(config)
}

/// Why a handshake with a peer failed, in a user's words.
pub(crate) fn explain(error: &io::Error) -> String {
    match error.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
        Some(Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
            "its certificate is not the one pinned in the cluster file".into()
        }
        Some(error @ Error::InvalidCertificate(_)) => {
            format!("its certificate {}", date_problem(error))
        }
        Some(Error::AlertReceived(AlertDescription::UnknownCA)) => UNKNOWN_CALLER.into(),
        Some(Error::AlertReceived(AlertDescription::CertificateExpired)) => {
            "it refused our certificate as expired or not yet valid".into()
        }
        Some(error) => format!("the TLS handshake failed: {error}"),
        None if error.kind() == io::ErrorKind::UnexpectedEof => LOST.into(),
        None => error.to_string(),
    }
}
