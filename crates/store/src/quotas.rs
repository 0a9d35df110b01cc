//! The disk that each party may use.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crossalign_transport::lock;

use crate::AdmissionError;

/// What each party has on this server.
pub struct Quotas {
    limit: u64,
    job_size: u64,
    used: Mutex<HashMap<String, u64>>,
}

impl Quotas {
    pub(crate) fn new(limit: u64, job_size: u64) -> Arc<Self> {
        Arc::new(Self { limit, job_size, used: Mutex::default() })
    }

    /// Sets `bytes` aside for `party`.
    ///
    /// # Errors
    /// If that is past its quota.
    pub fn reserve(self: &Arc<Self>, party: &str, bytes: u64) -> Result<Account, AdmissionError> {
        self.charge(party, bytes, self.limit).map(|()| self.account(party, bytes))
    }

    /// The account for what is on disk already, which stays even if the limit has been lowered.
    pub(crate) fn restore(self: &Arc<Self>, party: &str, bytes: u64) -> Account {
        _ = self.charge(party, bytes, u64::MAX);
        self.account(party, bytes)
    }

    fn account(self: &Arc<Self>, party: &str, reserved: u64) -> Account {
        Account { quotas: Arc::clone(self), party: party.into(), reserved, used: Mutex::new(0) }
    }

    fn charge(&self, party: &str, bytes: u64, limit: u64) -> Result<(), AdmissionError> {
        let mut all = lock(&self.used);
        let used = all.entry(party.into()).or_default();
        if bytes > limit.saturating_sub(*used) {
            return Err(AdmissionError::Quota { party: party.into(), used: *used, bytes, limit });
        }
        *used += bytes;
        Ok(())
    }

    fn refund(&self, party: &str, bytes: u64) {
        lock(&self.used).entry(party.into()).and_modify(|used| *used = used.saturating_sub(bytes));
    }
}

/// One job's part of a quota: what it reserved, or what it uses if retries have made that more.
pub struct Account {
    quotas: Arc<Quotas>,
    /// Whose it is.
    pub party: String,
    reserved: u64,
    used: Mutex<u64>,
}

impl Account {
    /// Counts a new file, or refuses it. Up to twice the reserve is always allowed, so that a job
    /// that was admitted can have its noise dealt again. Beyond that, the limits on a job and a party hold.
    pub(crate) fn take(&self, bytes: u64) -> Result<(), AdmissionError> {
        let Quotas { limit, job_size, .. } = *self.quotas;
        let total = lock(&self.used).saturating_add(bytes);
        match total <= self.reserved.saturating_mul(2) {
            true => self.grow(bytes, u64::MAX),
            false if total <= job_size => self.grow(bytes, limit),
            false => Err(AdmissionError::JobSize { bytes: total, limit: job_size }),
        }
    }

    /// Counts a file that cannot be refused.
    pub(crate) fn count(&self, bytes: u64) {
        _ = self.grow(bytes, u64::MAX);
    }

    pub(crate) fn give_back(&self, bytes: u64) {
        let mut used = lock(&self.used);
        let before = self.charged(*used);
        *used = used.saturating_sub(bytes);
        self.quotas.refund(&self.party, before - self.charged(*used));
    }

    fn grow(&self, bytes: u64, limit: u64) -> Result<(), AdmissionError> {
        let mut used = lock(&self.used);
        let more = self.charged(*used + bytes) - self.charged(*used);
        self.quotas.charge(&self.party, more, limit).map(|()| *used += bytes)
    }

    fn charged(&self, used: u64) -> u64 {
        used.max(self.reserved)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.quotas.refund(&self.party, self.charged(*lock(&self.used)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_charged_its_reserve_or_its_use_and_refunded_when_it_goes() {
        let quotas = Quotas::new(100, u64::MAX);
        let account = quotas.reserve("alice", 60).unwrap();
        assert!(quotas.reserve("alice", 41).is_err() && quotas.reserve("bob", 100).is_ok());
        account.take(90).unwrap();
        assert!(account.take(31).is_err() && quotas.reserve("alice", 11).is_err());
        account.take(30).unwrap();
        account.give_back(80);
        assert!(quotas.reserve("alice", 40).is_ok() && quotas.reserve("alice", 41).is_err());
        drop(account);
        assert!(quotas.reserve("alice", 100).is_ok());
    }

    #[test]
    fn a_job_cannot_grow_past_the_limit_that_it_was_admitted_under() {
        let account = Quotas::new(1000, 50).reserve("alice", 10).unwrap();
        account.take(50).unwrap();
        assert!(matches!(account.take(1), Err(AdmissionError::JobSize { bytes: 51, limit: 50 })));
    }
}
