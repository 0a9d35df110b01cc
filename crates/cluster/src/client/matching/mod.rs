//! Two members find the ids that they have in common.
//!
//! In round 0 each says how many ids it has, with a nonce that the other must repeat. Those name the
//! exchange. Each later round carries some of a side's points and its answers to the other's last ones,
//! and waits for the other's round, so a server never holds more than two.

mod error;
mod intersection;
mod mail;

use std::ops::Range;
use std::time::{Duration, Instant};

use crossalign_error::Error;
use crossalign_field::random_bytes;
use crossalign_grpc::Hasher;
use crossalign_grpc::wire::call;
use crossalign_numeric::ids::first_repeat;
use crossalign_protocol::ProtocolError;
use crossalign_run::Warning;
use crossalign_store::Hex;
use serde::{Deserialize, Serialize};

use super::{Connection, TICK};
use crate::ClusterError;
use error::MatchError;
use intersection::{Point, Side, Tag};
use mail::{Correspondent, Inbox};

/// The ids in one round. It is part of the wire.
const ROUND: u64 = 1 << 14;
/// How long the other may be silent once it has begun, by default.
const SILENCE: Duration = Duration::from_secs(300);
/// After this long without a message, this side's last ones go to another server too.
const STALL: Duration = Duration::from_secs(3);
const SLOWEST_POLL: Duration = Duration::from_millis(500);
/// The most nonces that a greeting repeats. Servers may still hold greetings of earlier runs.
const MOST_ECHOED: usize = 64;
/// So many greetings that cannot be opened are no leftover of an earlier run.
const MOST_UNOPENED: usize = 3;

/// How ids are matched. Start from the default and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MatchOptions {
    /// How long to wait for the other member. By default that is for as long as it takes to begin,
    /// and five minutes for each later message.
    pub timeout: Option<Duration>,
    /// No id is sent if the other has more than this, since one who lists every possible id would learn
    /// all of yours. The default is ten million.
    pub max_ids: u64,
}

impl Default for MatchOptions {
    fn default() -> Self {
        Self { timeout: None, max_ids: 10_000_000 }
    }
}

/// The ids that two members have in common.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Matched {
    /// Their places among this member's ids, counted from 0, in an order that the other has too.
    pub rows: Vec<usize>,
    /// How many ids the other has.
    pub other_ids: u64,
    /// What the user should be told.
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Greeting {
    nonce: Hex<16>,
    ids: u64,
    max_ids: u64,
    /// The other's nonces that have been seen.
    echoed: Vec<Hex<16>>,
}

struct Exchange<'a> {
    mail: Correspondent<'a>,
    own: Greeting,
    greetings: Inbox,
    timeout: Option<Duration>,
}

impl Exchange<'_> {
    fn other(&self) -> String {
        self.mail.other.name.clone()
    }

    fn greet(&self) -> Result<(), Error> {
        let text = serde_json::to_vec(&self.own).expect("a greeting is plain data");
        self.mail.post_everywhere(&self.mail.seal((&[], 0), &text)?)
    }

    fn heard(&mut self) -> Result<Vec<Greeting>, Error> {
        Ok(self
            .greetings
            .messages()?
            .filter_map(|text| serde_json::from_slice(text).ok())
            .collect())
    }

    /// Whether it is time to ask again, which it is less and less often.
    fn is_due(&self, start: Instant, asked: &mut Option<Instant>) -> Result<bool, ProtocolError> {
        if self.mail.connection.hooks.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        let is_due = asked
            .is_none_or(|it| it.elapsed() >= (start.elapsed() / 4).clamp(2 * TICK, SLOWEST_POLL));
        *asked = if is_due { Some(Instant::now()) } else { *asked };
        Ok(is_due)
    }

    /// Waits for a greeting that repeats this side's nonce, and so is no old one.
    fn meet(&mut self) -> Result<Greeting, Error> {
        let (start, mut asked, mut greeted) = (Instant::now(), None, None::<Instant>);
        loop {
            if self.is_due(start, &mut asked)? {
                self.greetings.ask();
            }
            let heard = self.heard()?;
            for nonce in heard.iter().map(|it| it.nonce) {
                if !self.own.echoed.contains(&nonce) && self.own.echoed.len() < MOST_ECHOED {
                    self.own.echoed.push(nonce);
                    greeted = None;
                }
            }
            if let Some(fresh) = heard.into_iter().find(|it| it.echoed.contains(&self.own.nonce)) {
                self.own.echoed = vec![fresh.nonce];
                return self.greet().map(|()| fresh);
            }
            if self.own.echoed.is_empty() && self.greetings.unopened() >= MOST_UNOPENED {
                // One more greeting lets the other side find it out too.
                self.greet()?;
                return Err(MatchError::Unopened { name: self.other() }.into());
            }
            if greeted.is_none_or(|it| it.elapsed() > STALL) {
                greeted = Some(self.greet().map(|()| Instant::now())?);
            }
            if let Some(timeout) = self.timeout.filter(|&timeout| start.elapsed() > timeout) {
                return Err(MatchError::Absent { name: self.other(), timeout }.into());
            }
        }
    }

    /// The other's message of a round. Whenever it is late, what this side has `sent` is sent again.
    fn receive(
        &mut self,
        mut inbox: Inbox,
        other: &Greeting,
        sent: &[call::Kind],
    ) -> Result<Vec<u8>, Error> {
        let (start, mut asked, mut stall, timeout) =
            (Instant::now(), None, STALL, self.timeout.unwrap_or(SILENCE));
        loop {
            if self.is_due(start, &mut asked)? {
                inbox.ask();
            }
            if let Some(message) = inbox.messages()?.next() {
                return Ok(message.clone());
            } else if start.elapsed() > timeout {
                return Err(MatchError::Silent { name: self.other(), timeout }.into());
            } else if start.elapsed() > stall {
                self.greetings.ask();
                self.greet()?;
                self.mail.change_carrier();
                sent.iter().try_for_each(|message| self.mail.post(message))?;
                stall = start.elapsed() + stall.min(10 * STALL);
            }
            let own = self.own.nonce;
            if stall > STALL
                && self
                    .heard()
                    .unwrap_or_default()
                    .iter()
                    .any(|it| it.nonce != other.nonce && it.echoed.contains(&own))
            {
                return Err(MatchError::Restarted { name: self.other() }.into());
            }
        }
    }

    /// It is the same on both sides.
    fn name(&self, other: &Greeting) -> [u8; 32] {
        let mut sides = [(self.mail.connection.name(), &self.own), (&self.mail.other.name, other)];
        sides.sort_by_key(|side| side.0);
        let mut hasher = Hasher::new("crossalign match 2");
        sides
            .iter()
            .for_each(|(name, it)| _ = hasher.add(name).add(it.nonce.0).add(it.ids.to_le_bytes()));
        hasher.finish().0
    }
}

/// The places, among so many ids, of those whose points travel in this round.
fn places(ids: u64, round: u64) -> Range<usize> {
    let [start, end] = [round.saturating_sub(1), round]
        .map(|rounds| rounds.saturating_mul(ROUND).min(ids) as usize);
    start..end
}

pub(super) fn run(
    connection: &Connection,
    name: &str,
    ids: &[&str],
    options: &MatchOptions,
) -> Result<Matched, Error> {
    let other = connection
        .credentials()
        .cluster
        .member(name)
        .ok_or_else(|| ClusterError::NoSuchMember { name: name.into() })?;
    if name == connection.name() {
        return Err(MatchError::Itself { name: name.into() }.into());
    } else if let Some(places) = first_repeat(ids) {
        return Err(MatchError::Repeated { places }.into());
    }
    let (mail, count) = (
        Correspondent { connection, other, last_answer: Default::default(), carrier: 0 },
        ids.len() as u64,
    );
    let own = Greeting {
        nonce: Hex(random_bytes()?),
        ids: count,
        max_ids: options.max_ids,
        echoed: Vec::new(),
    };
    let mut exchange =
        Exchange { greetings: mail.inbox((&[], 0)), mail, own, timeout: options.timeout };
    let other = exchange.meet()?;
    if other.ids > options.max_ids {
        return Err(MatchError::TooMany {
            name: name.into(),
            count: other.ids,
            most: options.max_ids,
        }
        .into());
    } else if count > other.max_ids {
        return Err(MatchError::NotAllowed { name: name.into(), count, most: other.max_ids }.into());
    }

    let (id, rounds) = (exchange.name(&other), count.max(other.ids).div_ceil(ROUND) + 1);
    let (mut side, mut answers, mut sent) = (Side::new(ids, id)?, Vec::<Tag>::new(), Vec::new());
    for round in 1..=rounds {
        connection.hooks.report_matching(other.ids, round as usize - 1, rounds as usize);
        let message =
            [side.blind(places(count, round)).as_flattened(), answers.as_flattened()].concat();
        let message = exchange.mail.seal((&id, round), &message)?;
        if round == rounds {
            exchange.mail.post_everywhere(&message)
        } else {
            exchange.mail.post(&message)
        }?;
        sent.drain(..sent.len().saturating_sub(1));
        sent.push(message);

        let reply = exchange.receive(exchange.mail.inbox((&id, round)), &other, &sent)?;
        let unsound = || MatchError::Unsound { name: name.into() };
        let parts = reply.split_at_checked(size_of::<Point>() * places(other.ids, round).len());
        let (points, tags) = parts
            .filter(|it| it.1.len() == size_of::<Tag>() * places(count, round - 1).len())
            .ok_or_else(unsound)?;
        side.receive(tags.as_chunks().0);
        answers = side.answer(points.as_chunks().0).ok_or_else(unsound)?;
    }
    let rows = side.finish();
    let are_few = rows.is_empty() || 10 * (rows.len() as u64) < count.min(other.ids);
    Ok(Matched {
        rows,
        other_ids: other.ids,
        warnings: Vec::from_iter(are_few.then_some(Warning::FewMatches)),
    })
}
