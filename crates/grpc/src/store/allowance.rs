//! The disk that each party may use.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::{HostError, lock};

/// What each party has on this server.
pub struct Allowances {
    limit: u64,
    used: Mutex<HashMap<String, u64>>,
}

impl Allowances {
    pub(crate) fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self { limit, used: Mutex::default() })
    }

    /// Sets `bytes` aside for `party`, or refuses.
    pub fn reserve(self: &Arc<Self>, party: &str, bytes: u64) -> Result<Account, HostError> {
        self.charge(party, bytes, self.limit).map(|()| self.account(party, bytes))
    }

    /// The account for what is on disk already, which stays even if the limit has been lowered.
    pub fn restore(self: &Arc<Self>, party: &str, bytes: u64) -> Account {
        _ = self.charge(party, bytes, u64::MAX);
        self.account(party, bytes)
    }

    fn account(self: &Arc<Self>, party: &str, reserved: u64) -> Account {
        Account { allowances: Arc::clone(self), party: party.into(), reserved, used: Mutex::new(0) }
    }

    fn charge(&self, party: &str, bytes: u64, limit: u64) -> Result<(), HostError> {
        let mut all = lock(&self.used);
        let used = all.entry(party.into()).or_default();
        if bytes > limit.saturating_sub(*used) {
            return Err(HostError::Allowance { party: party.into(), used: *used, bytes, limit });
        }
        *used += bytes;
        Ok(())
    }

    fn refund(&self, party: &str, bytes: u64) {
        lock(&self.used).entry(party.into()).and_modify(|used| *used = used.saturating_sub(bytes));
    }
}

/// One job's part of an allowance: what it reserved, or what it uses if retries have made that more.
pub struct Account {
    allowances: Arc<Allowances>,
    pub(crate) party: String,
    reserved: u64,
    used: Mutex<u64>,
}

impl Account {
    /// Counts a new file, or refuses it. Up to twice the reserve is always allowed, so that a job
    /// that was admitted can have its noise dealt again.
    pub(crate) fn take(&self, bytes: u64) -> Result<(), HostError> {
        let is_spare = *lock(&self.used) + bytes <= self.reserved.saturating_mul(2);
        self.grow(bytes, if is_spare { u64::MAX } else { self.allowances.limit })
    }

    /// Counts a file that cannot be refused.
    pub(crate) fn count(&self, bytes: u64) {
        _ = self.grow(bytes, u64::MAX);
    }

    pub(crate) fn give_back(&self, bytes: u64) {
        let mut used = lock(&self.used);
        let before = self.charged(*used);
        *used = used.saturating_sub(bytes);
        self.allowances.refund(&self.party, before - self.charged(*used));
    }

    fn grow(&self, bytes: u64, limit: u64) -> Result<(), HostError> {
        let mut used = lock(&self.used);
        let more = self.charged(*used + bytes) - self.charged(*used);
        self.allowances.charge(&self.party, more, limit).map(|()| *used += bytes)
    }

    fn charged(&self, used: u64) -> u64 {
        used.max(self.reserved)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.allowances.refund(&self.party, self.charged(*lock(&self.used)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_charged_its_reserve_or_its_use_and_refunded_when_it_goes() {
        let allowances = Allowances::new(100);
        let account = allowances.reserve("alice", 60).unwrap();
        assert!(allowances.reserve("alice", 41).is_err() && allowances.reserve("bob", 100).is_ok());
        account.take(90).unwrap();
        assert!(account.take(31).is_err() && allowances.reserve("alice", 11).is_err());
        account.take(30).unwrap();
        account.give_back(80);
        assert!(
            allowances.reserve("alice", 40).is_ok() && allowances.reserve("alice", 41).is_err()
        );
        drop(account);
        assert!(allowances.reserve("alice", 100).is_ok());
    }
}
