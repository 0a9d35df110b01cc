//! What a rank is told of one group of lanes of a job, and the server that it makes of that.

use std::ops::Range;
use std::sync::Arc;

use crossalign_error::Error;
use crossalign_numeric::fits_in_memory;
use crossalign_plan::{JobSpec, with_protocol};
use crossalign_protocol::roles::Server;
use crossalign_protocol::{Memory, drivers};
use crossalign_transport::{Id, Service, Transport};
use serde::{Deserialize, Serialize};

use super::error::RunError;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Assignment {
    /// Ranks are started together, so they need not be able to work with another release.
    release: String,
    job: Id,
    lanes: Range<usize>,
    spec: JobSpec,
    threads: Option<usize>,
}

const RELEASE: &str = env!("CARGO_PKG_VERSION");

impl Assignment {
    pub(super) fn write(
        job: Id,
        lanes: Range<usize>,
        spec: &JobSpec,
        threads: Option<usize>,
    ) -> String {
        let assignment = Self { release: RELEASE.into(), job, lanes, spec: spec.clone(), threads };
        serde_json::to_string(&assignment).expect("an assignment is plain data")
    }

    pub(super) fn read(text: &str) -> Result<Self, RunError> {
        let is_usable = |it: &Self| {
            it.release == RELEASE && it.spec.lane_groups().any(|lanes| lanes == it.lanes)
        };
        serde_json::from_str(text).ok().filter(is_usable).ok_or(RunError::Unreadable)
    }

    pub(super) fn start(
        self,
        server: usize,
        peers: Arc<dyn Transport>,
    ) -> Result<Arc<dyn Service>, Error> {
        let bytes = self.spec.server_memory();
        if !usize::try_from(bytes).is_ok_and(|bytes| fits_in_memory(bytes, 1)) {
            return Err(RunError::Memory { bytes }.into());
        }
        // The pool is made once, so the first job settles it.
        crossalign_error::start_global_pool(self.threads)?;
        Ok(with_protocol!(self.spec.plan.protocol(self.job, self.lanes)?, |protocol| {
            let storage = Arc::new(Memory::new(&protocol));
            drivers::serve(Server::new(protocol, server, storage), peers)
        }))
    }
}
