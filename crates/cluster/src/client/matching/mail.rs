//! Sealed messages to and from one other member, through whichever server is up.

use std::sync::Arc;
use std::sync::mpsc::channel;

use crossalign_error::Error;
use crossalign_grpc::Member;
use crossalign_grpc::wire::{Mail, call, reply};
use crossalign_protocol::{Absence, ProtocolError};

use super::error::MatchError;
use crate::ClusterError;
use crate::client::broadcast::naming_old_servers;
use crate::client::{BRIEFLY, Broadcast, Connection, TICK};

const PURPOSE: &[u8] = b"crossalign match 2";

/// A message's place: its exchange, which is empty in round 0, and its round.
pub(super) type Address<'a> = (&'a [u8], u64);

fn context((exchange, round): Address) -> Vec<u8> {
    [exchange, &round.to_le_bytes()].concat()
}

fn no_server(absent: Vec<Absence>) -> Error {
    let causes = Vec::from_iter(
        naming_old_servers(absent)
            .iter()
            .map(|it| format!("server {}: {}", it.server + 1, it.failure)),
    );
    MatchError::NoServer { causes: causes.join("; ") }.into()
}

pub(super) struct Correspondent<'a> {
    pub connection: &'a Connection,
    pub other: &'a Member,
    /// The server that carries this side's messages.
    pub carrier: usize,
}

/// The servers, asked again and again for one message.
pub(super) struct Inbox {
    broadcast: Broadcast<Option<Vec<u8>>>,
    call: call::Kind,
    servers: usize,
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
        while absent.len() < self.servers() {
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
            let Err(failure) = reply else { return Ok(()) };
            absent.push(Absence { server: self.carrier, failure });
            self.change_carrier();
        }
        Err(no_server(absent))
    }

    pub fn change_carrier(&mut self) {
        self.carrier = (self.carrier + 1) % self.servers();
    }

    /// For a message that this side may not be there to repeat.
    pub fn post_everywhere(&self, message: &call::Kind) -> Result<(), Error> {
        let (connection, servers) = (self.connection, self.servers());
        let absent = Broadcast::new(connection.peers(), servers, Some)
            .once(message, (1, BRIEFLY), &connection.hooks)?
            .absent();
        if absent.len() < servers { Ok(()) } else { Err(no_server(absent)) }
    }

    pub fn inbox(&self, address: Address) -> Inbox {
        let (own, other, context) = (
            Arc::clone(&self.connection.peers().credentials),
            self.other.clone(),
            context(address),
        );
        let open = move |reply| match reply {
            reply::Kind::Sealed(sealed) => {
                own.identity.open(&other, PURPOSE, &context, &sealed).map(Some)
            }
            _ => Some(None),
        };
        let servers = self.servers();
        Inbox {
            broadcast: Broadcast::new(self.connection.peers(), servers, open),
            call: call::Kind::Mail(self.mail(address)),
            servers,
        }
    }
}

impl Inbox {
    pub fn ask(&mut self) {
        self.broadcast.ask(&self.call);
    }

    /// What the servers last gave, after a short wait for more.
    pub fn messages(&mut self) -> Result<impl Iterator<Item = &Vec<u8>>, Error> {
        self.broadcast.receive(TICK);
        let absent = self.broadcast.absent();
        if absent.len() == self.servers {
            return Err(no_server(absent));
        }
        Ok(self.broadcast.up().filter_map(|(_, message)| message.as_ref()))
    }
}
