//! The key that messages are sealed to. It follows the TLS key in `key.pem`, under a label that TLS
//! libraries pass over, so that a member has one secret file to keep.

use base64::prelude::{BASE64_STANDARD, Engine};
use hpke::kem::X25519HkdfSha256;
use hpke::{Deserializable, Kem, Serializable};
use rustls::pki_types::PrivateKeyDer;
use zeroize::Zeroizing;

pub(crate) type SealingKem = X25519HkdfSha256;
pub(crate) type SealingPair = (<SealingKem as Kem>::PrivateKey, <SealingKem as Kem>::PublicKey);

const BEGIN: &str = "-----BEGIN CROSSALIGN SEALING KEY-----\n";
const END: &str = "\n-----END CROSSALIGN SEALING KEY-----";

/// A new one, in PEM form.
pub(crate) fn generate() -> Zeroizing<String> {
    let key = Zeroizing::new(<[u8; 32]>::from(SealingKem::gen_keypair().0.to_bytes()));
    Zeroizing::new([BEGIN, &Zeroizing::new(BASE64_STANDARD.encode(&key[..])), END, "\n"].concat())
}

/// The one in the text of a `key.pem`.
pub(crate) fn read(text: &str) -> Option<SealingPair> {
    let (encoded, _) = text.split_once(BEGIN)?.1.split_once(END)?;
    let bytes = Zeroizing::new(BASE64_STANDARD.decode(encoded).ok()?);
    let key = Deserializable::from_bytes(&bytes).ok()?;
    let public = SealingKem::sk_to_pk(&key);
    Some((key, public))
}

/// That of an identity of version 1, which has none stored. Cluster files pin it, so it must stay.
pub(crate) fn derived_from(tls_key: &PrivateKeyDer) -> SealingPair {
    SealingKem::derive_keypair(tls_key.secret_der())
}
