//! What shows whether labels are a table's keys, and says nothing of any one key.

use crossalign_store::Hex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fingerprints {
    pub(crate) in_order: Hex<32>,
    pub(crate) in_any_order: Hex<32>,
}

impl Fingerprints {
    pub(crate) fn of<'a>(salt: &[u8; 32], keys: impl Iterator<Item = &'a str>) -> Self {
        let begin = |purpose: &str| Sha256::new().chain_update(salt).chain_update(purpose);
        let (mut in_order, mut sum) = (begin("list"), 0_u128);
        for key in keys {
            let digest: [u8; 32] = begin("item").chain_update(key).finalize().into();
            in_order.update(digest);
            sum = sum.wrapping_add(u128::from_le_bytes(digest.as_chunks().0[0]));
        }
        Self {
            in_order: Hex(in_order.finalize().into()),
            in_any_order: Hex(begin("bulk").chain_update(sum.to_le_bytes()).finalize().into()),
        }
    }
}
