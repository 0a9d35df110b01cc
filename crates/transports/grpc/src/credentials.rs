//! A member's place in a cluster.

use std::sync::Arc;

use crate::certificate::{check_dates, date_problem};
use crate::identity::ENTRY;
use crate::{Member, MemberKey, Members, SetupError};

/// An identity, and a cluster that pins it.
#[derive(Debug)]
pub struct Credentials {
    /// The cluster.
    pub cluster: Arc<Members>,
    /// The member's key.
    pub identity: Arc<MemberKey>,
    /// Which member it is.
    pub index: usize,
}

impl Credentials {
    /// Finds the identity in the cluster.
    ///
    /// # Errors
    /// If it is not there.
    pub fn new(cluster: Arc<Members>, identity: Arc<MemberKey>) -> Result<Arc<Self>, SetupError> {
        let own = identity.member();
        let pinned = |&index: &usize| cluster.members()[index].sealing_key == own.sealing_key;
        let (name, entry) = (own.name.clone(), identity.folder().join(ENTRY));
        match cluster.holder_of(own.pin).filter(pinned) {
            Some(index) => Ok(Arc::new(Self { cluster, identity, index })),
            None if cluster.member(&name).is_some() => Err(SetupError::Unpinned { name, entry }),
            None => Err(SetupError::Stranger { name, entry }),
        }
    }

    /// The member, as the cluster names it.
    pub fn member(&self) -> &Member {
        &self.cluster.members()[self.index]
    }

    /// Refuses a certificate that every peer would refuse.
    ///
    /// # Errors
    /// If it has expired, or is not valid yet.
    pub fn check_dates(&self) -> Result<(), SetupError> {
        let (name, certificate) = (&self.member().name, &self.identity.member().certificate);
        check_dates(certificate, rustls::pki_types::UnixTime::now()).map_err(|error| {
            SetupError::Dates { name: name.clone(), problem: date_problem(&error) }
        })
    }
}
