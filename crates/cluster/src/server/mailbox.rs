//! Sealed messages on their way from one member to another. They are held in memory, and senders
//! repeat what is lost.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crossalign_grpc::wire::{Mail, Malformed, Nothing, Sealed, reply};
use crossalign_grpc::{Digest, Member, Members};
use crossalign_transport::lock;

use super::CallError;
use crate::ClusterError;

const KEPT: Duration = Duration::from_secs(600);
const MOST_BYTES: usize = 1 << 20;
/// The messages of one sender. Its oldest gives way to a new one.
const MOST_HELD: usize = 48;

struct Held {
    exchange: Vec<u8>,
    round: u64,
    sealed: Sealed,
    since: Instant,
}

/// By sender, recipient and slot.
#[derive(Default)]
pub(super) struct Mailbox(Mutex<HashMap<(Digest, Digest, u64), Held>>);

impl Mailbox {
    pub(super) fn handle(
        &self,
        members: &Members,
        caller: &Member,
        mail: Mail,
    ) -> Result<reply::Kind, CallError> {
        let Mail { member, exchange, round, sealed } = mail;
        let (caller, other) = (caller.key(), members.member(&member).map(Member::key));
        let other =
            other.ok_or_else(|| CallError::other(ClusterError::NoSuchMember { name: member }))?;
        let (slot, mut all) = (if round == 0 { 0 } else { 1 + round % 2 }, lock(&self.0));
        let Some(Sealed { encapsulated_key, ciphertext }) = sealed else {
            let held = all
                .get(&(other, caller, slot))
                .filter(|it| it.exchange == exchange && it.round == round);
            return Ok(held.map_or(reply::Kind::Done(Nothing {}), |it| {
                reply::Kind::Sealed(it.sealed.clone())
            }));
        };
        if exchange.len() + encapsulated_key.len() + ciphertext.len() > MOST_BYTES {
            return Err(Malformed { part: "message" }.into());
        }
        // Copies, since a slice would keep the whole buffer of its connection.
        let sealed = Sealed {
            encapsulated_key: encapsulated_key.to_vec().into(),
            ciphertext: ciphertext.to_vec().into(),
        };
        all.insert(
            (caller, other, slot),
            Held { exchange: exchange.into(), round, sealed, since: Instant::now() },
        );
        let own = Vec::from_iter(
            all.iter().filter(|(key, _)| key.0 == caller).map(|(&key, held)| (held.since, key)),
        );
        if let Some((_, oldest)) =
            own.iter().min_by_key(|it| it.0).filter(|_| own.len() > MOST_HELD)
        {
            all.remove(oldest);
        }
        Ok(reply::Kind::Done(Nothing {}))
    }

    pub(super) fn sweep(&self) {
        lock(&self.0).retain(|_, held| held.since.elapsed() < KEPT);
    }
}
