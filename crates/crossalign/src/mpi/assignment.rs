//! What a rank is told of one lane of a job, and the server that it makes of that.

use std::sync::Arc;

use crossalign_field::Lane;
use crossalign_numeric::{MODULI, fits_in_memory};
use crossalign_protocol::{Memory, Server};
use crossalign_transport::{Id, Service, Transport};
use rayon::ThreadPoolBuilder;
use serde::{Deserialize, Serialize};

use super::RunError;
use crate::lanes::in_lane;
use crate::outline::{Outline, Parameters};
use crate::{Error, Plan};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Assignment {
    /// Ranks are started together, so they need not be able to work with another release.
    release: String,
    job: Id,
    lane: usize,
    scheme: Parameters,
    work: Outline,
    threads: Option<usize>,
}

const RELEASE: &str = env!("CARGO_PKG_VERSION");

impl Assignment {
    pub(super) fn write(job: Id, lane: usize, plan: &Plan, threads: Option<usize>) -> String {
        let (scheme, work) = (Parameters::of(plan), Outline::of(&plan.work));
        let assignment = Self { release: RELEASE.into(), job, lane, scheme, work, threads };
        serde_json::to_string(&assignment).expect("an assignment is plain data")
    }

    pub(super) fn read(text: &str) -> Result<Self, RunError> {
        let is_usable = |it: &Self| it.release == RELEASE && it.lane < MODULI.len();
        serde_json::from_str(text).ok().filter(is_usable).ok_or(RunError::Unreadable)
    }

    pub(super) fn start(
        self,
        server: usize,
        peers: Arc<dyn Transport>,
    ) -> Result<Box<dyn Service>, Error> {
        let plan = self.scheme.plan(&self.work.work().ok_or(RunError::Unreadable)?)?;
        let bytes = plan.memory_in_process() / plan.servers as u64;
        if !usize::try_from(bytes).is_ok_and(|bytes| fits_in_memory(bytes, 1)) {
            return Err(RunError::Memory { bytes }.into());
        }
        if let Some(threads) = self.threads {
            // The pool is made once, so the first job settles it.
            _ = ThreadPoolBuilder::new().num_threads(threads).build_global();
        }
        in_lane!(self.lane, I => {
            let protocol = plan.protocol::<Lane<I>>(self.job, I)?;
            let storage = Memory::new(protocol.schedule());
            Ok(Box::new(Server::new(protocol, server, storage, peers)))
        })
    }
}
