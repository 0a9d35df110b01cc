//! One owner's job on a cluster. It is removed from the servers when it ends.

use std::sync::Arc;

use crossalign_field::Field;
use crossalign_grpc::JobChannel;
use crossalign_grpc::wire::Survey;
use crossalign_protocol::Protocol;
use crossalign_transport::{Fault, Faulty, Id, Meter, Transport};

use super::Client;
use super::canvass::{BRIEFLY, Canvass};
use super::description::{Description, Parties};
use super::survey::DELETE;
use crate::job::Place;
use crate::lanes::Venue;
use crate::progress::Hooks;
use crate::{Error, JobBuilder, Plan};

impl JobBuilder {
    /// Runs on the client's cluster, with its member as every source and the master.
    pub fn cluster(mut self, client: &Client) -> Self {
        self.hooks.patience = client.hooks.patience;
        self.place = Place::Cluster(client.clone());
        self
    }
}

pub(crate) struct Remote<'a> {
    channel: JobChannel,
    plan: &'a Plan,
    faults: Vec<Fault>,
    deleted: bool,
}

impl<'a> Remote<'a> {
    pub(crate) fn new(
        client: &Client,
        plan: &'a Plan,
        lanes: usize,
        faults: Vec<Fault>,
    ) -> Result<Self, Error> {
        let inputs = plan.work.owners.iter().max().map_or(0, |last| last + 1);
        let parties =
            Parties::new(client.cluster(), vec![client.name().into(); inputs], client.name())?;
        let channel = client.channel(Description::encode(&parties, plan, lanes, None));
        Ok(Self { channel, plan, faults, deleted: false })
    }

    /// A server that this misses removes the job by itself, after an hour.
    fn delete(&mut self, awaited: usize) -> Option<Canvass<Survey>> {
        let first = !std::mem::replace(&mut self.deleted, true);
        let delete = || {
            Canvass::of(&self.channel, self.plan).once(
                &self.channel.call(DELETE),
                (awaited, BRIEFLY),
                &Hooks::default(),
            )
        };
        first.then(delete)?.ok()
    }
}

impl Venue for Remote<'_> {
    fn job(&self) -> Id {
        self.channel.job()
    }

    fn host<F: Field, T>(
        &self,
        _: usize,
        _: &Arc<Protocol<F>>,
        meter: &Meter,
        run: impl FnOnce(&dyn Transport) -> T,
    ) -> T {
        run(&meter.wrap(Faulty::new(self.channel.clone(), self.faults.clone())))
    }

    fn finish(&mut self, meter: &Meter) {
        if let Some(canvass) = self.delete(self.plan.threshold()) {
            canvass.count_between_servers(meter);
        }
    }
}

impl Drop for Remote<'_> {
    fn drop(&mut self) {
        self.delete(0);
    }
}
