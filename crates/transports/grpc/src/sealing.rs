//! Messages that one member seals to another, so that those who carry them can neither read nor forge them.

use hpke::aead::AesGcm256;
use hpke::kdf::HkdfSha256;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use prost::Message;
use zeroize::Zeroizing;

use crate::sealing_key::SealingKem;
use crate::wire::Sealed;
use crate::{Member, MemberKey};

fn key_of(member: &Member) -> Option<<SealingKem as Kem>::PublicKey> {
    Deserializable::from_bytes(&member.sealing_key).ok()
}

impl MemberKey {
    /// Only `to` can open it, for the same `purpose` and `context`, and then knows that it is from
    /// this member. `None` if the key of `to` is no key.
    pub fn seal(
        &self,
        to: &Member,
        purpose: &[u8],
        context: &[u8],
        message: &impl Message,
    ) -> Option<Sealed> {
        let (mode, plain) =
            (OpModeS::Auth(self.sealing.clone()), Zeroizing::new(message.encode_to_vec()));
        let seal = hpke::single_shot_seal::<AesGcm256, HkdfSha256, SealingKem>;
        let (key, ciphertext) = seal(&mode, &key_of(to)?, purpose, &plain, context).ok()?;
        Some(Sealed {
            encapsulated_key: key.to_bytes().to_vec().into(),
            ciphertext: ciphertext.into(),
        })
    }

    /// The message, if `from` sealed it to this member, for this `purpose` and `context`.
    pub fn open<M: Message + Default>(
        &self,
        from: &Member,
        purpose: &[u8],
        context: &[u8],
        sealed: &Sealed,
    ) -> Option<M> {
        let encapsulated = Deserializable::from_bytes(&sealed.encapsulated_key).ok()?;
        let open = hpke::single_shot_open::<AesGcm256, HkdfSha256, SealingKem>;
        let plain = open(
            &OpModeR::Auth(key_of(from)?),
            &self.sealing.0,
            &encapsulated,
            purpose,
            &sealed.ciphertext,
            context,
        )
        .ok()?;
        M::decode(&Zeroizing::new(plain)[..]).ok()
    }
}
