//! Sealed messages to and from one other member, through whichever server is up.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use crossalign_error::Error;
use crossalign_grpc::Member;
use crossalign_grpc::wire::{Mail, call, reply};
use crossalign_protocol::{Absence, ProtocolError};

use super::error::MatchError;
use crate::ClusterError;
use crate::client::broadcast::naming_old_servers;
use crate::client::{BRIEFLY, Broadcast, Connection, TICK};

const PURPOSE: &[u8] = b"crossalign match 2";
/// How long all servers may be out of reach, once one has answered.
const OUTAGE: Duration = Duration::from_secs(30);

/// A message's place: its exchange, which is empty in round 0, and its round.
pub(super) type Address<'a> = (&'a [u8], u64);

fn context((exchange, round): Address) -> Vec<u8> {
    [exchange, &round.to_le_bytes()].concat()
}

/// When a server last answered.
#[derive(Clone, Default)]
pub(super) struct LastAnswer(Rc<Cell<Option<Instant>>>);

impl LastAnswer {
    fn note(&self) {
        self.0.set(Some(Instant::now()));
    }

    /// With every server `absent`: pauses before the next try, or gives up.
    fn wait(&self, absent: Vec<Absence>) -> Result<(), Error> {
        if self.0.get().is_some_and(|when| when.elapsed() < OUTAGE) {
            std::thread::sleep(BRIEFLY);
            return Ok(());
        }
        let causes =
            Vec::from_iter(naming_old_servers(absent, "kind").iter().map(Absence::to_string));
        Err(MatchError::NoServer { causes: causes.join("; ") }.into())
    }
}

pub(super) struct Correspondent<'a> {
    pub connection: &'a Connection,
    pub other: &'a Member,
    /// The server that carries this side's messages.
    pub carrier: usize,
    pub last_answer: LastAnswer,
}

/// The servers, asked again and again for one message.
pub(super) struct Inbox {
    broadcast: Broadcast<Option<Vec<u8>>>,
    call: call::Kind,
    servers: usize,
    last_answer: LastAnswer,
    /// The messages that could not be opened, by their keys.
    unopened: Rc<RefCell<HashSet<Vec<u8>>>>,
}

impl Correspondent<'_> {
    fn servers(&self) -> usize {
        self.connection.credentials().cluster.servers().len()
    }

    fn mail(&self, (exchange, round): Address) -> Mail {
        Mail {
            member: self.other.name.clone(),
            exchange: exchange.to_vec().into(),
            round,
            sealed: None,
        }
    }

    pub fn seal(&self, address: Address, message: &Vec<u8>) -> Result<call::Kind, ClusterError> {
        let sealed = self.connection.credentials().identity.seal(
            self.other,
            PURPOSE,
            &context(address),
            message,
        );
        let sealed = Some(
            sealed.ok_or_else(|| ClusterError::NoSealingKey { name: self.other.name.clone() })?,
        );
        Ok(call::Kind::Mail(Mail { sealed, ..self.mail(address) }))
    }

    /// Leaves a message with the carrier, or else with the next server that takes it.
    pub fn post(&mut self, message: &call::Kind) -> Result<(), Error> {
        let mut absent = Vec::new();
        loop {
            let (sender, replies) = channel();
            self.connection
                .peers()
                .call(self.carrier, message.clone(), move |reply| _ = sender.send(reply));
            let reply = loop {
                if let Ok(reply) = replies.recv_timeout(TICK) {
                    break reply;
                } else if self.connection.hooks.interrupted() {
                    return Err(ProtocolError::Interrupted.into());
                }
            };
            let Err(failure) = reply else {
                self.last_answer.note();
                return Ok(());
            };
            absent.push(Absence { server: self.carrier, failure });
            self.change_carrier();
            if absent.len() == self.servers() {
                self.last_answer.wait(std::mem::take(&mut absent))?;
            }
        }
    }

    pub fn change_carrier(&mut self) {
        self.carrier = (self.carrier + 1) % self.servers();
    }

    /// For a message that this side may not be there to repeat.
    pub fn post_everywhere(&self, message: &call::Kind) -> Result<(), Error> {
        let (connection, servers) = (self.connection, self.servers());
        loop {
            let absent = Broadcast::new(connection.peers(), servers, Some)
                .once(message, (1, BRIEFLY), &connection.hooks)?
                .absent();
            if absent.len() < servers {
                self.last_answer.note();
                return Ok(());
            }
            self.last_answer.wait(absent)?;
        }
    }

    pub fn inbox(&self, address: Address) -> Inbox {
        let (own, other, context) =
            (Arc::clone(self.connection.credentials()), self.other.clone(), context(address));
        let unopened = Rc::<RefCell<HashSet<_>>>::default();
        let keys = Rc::clone(&unopened);
        let open = move |reply| match reply {
            reply::Kind::Sealed(sealed) => {
                let message = own.identity.open(&other, PURPOSE, &context, &sealed);
                keys.borrow_mut()
                    .extend(message.is_none().then(|| sealed.encapsulated_key.to_vec()));
                Some(message)
            }
            _ => Some(None),
        };
        let servers = self.servers();
        Inbox {
            broadcast: Broadcast::new(self.connection.peers(), servers, open),
            call: call::Kind::Mail(self.mail(address)),
            servers,
            last_answer: self.last_answer.clone(),
            unopened,
        }
    }
}

impl Inbox {
    pub fn ask(&mut self) {
        self.broadcast.ask(&self.call);
    }

    /// How many different messages could not be opened.
    pub fn unopened(&self) -> usize {
        self.unopened.borrow().len()
    }

    /// What the servers last gave, after a short wait for more.
    pub fn messages(&mut self) -> Result<impl Iterator<Item = &Vec<u8>>, Error> {
        self.broadcast.receive(TICK);
        let absent = self.broadcast.absent();
        if absent.len() == self.servers {
            self.last_answer.wait(absent)?;
        } else if self.broadcast.up().next().is_some() {
            self.last_answer.note();
        }
        Ok(self.broadcast.up().filter_map(|(_, message)| message.as_ref()))
    }
}
