//! Requests and replies to the wire and back. Payloads move as whole blocks of bytes.

use bytes::Bytes;
use crossalign_transport::{
    Body, Deal, HeldDeal, Holdings, Id, Party, Payload, Reply, Request, SeedBytes, Upload,
};

use crate::wire::{self, Nothing, lane_call, party, reply};

/// A message that lacks a part, or has one of the wrong size.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "the message's {part} is missing or malformed; check that both sides run a recent crossalign"
)]
pub struct Malformed {
    /// Which part.
    pub part: &'static str,
}

fn required<T>(value: Option<T>, part: &'static str) -> Result<T, Malformed> {
    value.ok_or(Malformed { part })
}

/// The name in these bytes.
///
/// # Errors
/// Unless they are 16.
pub fn id(bytes: &[u8]) -> Result<Id, Malformed> {
    required(bytes.try_into().ok().map(Id), "id")
}

fn bytes(id: Id) -> Bytes {
    Bytes::copy_from_slice(&id.0)
}

fn count(number: u64) -> Result<usize, Malformed> {
    required(number.try_into().ok(), "panel")
}

fn encode_party(party: &Party) -> wire::Party {
    let index = |index: usize| index.try_into().unwrap_or(u32::MAX);
    let kind = match *party {
        Party::Source(source) => party::Kind::Source(index(source)),
        Party::Server(server) => party::Kind::Server(index(server)),
        Party::Master => party::Kind::Master(Nothing {}),
    };
    wire::Party { kind: Some(kind) }
}

fn decode_party(party: wire::Party) -> Result<Party, Malformed> {
    Ok(match required(party.kind, "party")? {
        party::Kind::Source(source) => Party::Source(source as usize),
        party::Kind::Server(server) => Party::Server(server as usize),
        party::Kind::Master(_) => Party::Master,
    })
}

fn encode_deal(deal: &Deal) -> wire::Deal {
    wire::Deal { id: bytes(deal.id), dealers: deal.dealers.iter().map(encode_party).collect() }
}

fn decode_deal(deal: wire::Deal) -> Result<Deal, Malformed> {
    let dealers = deal.dealers.into_iter().map(decode_party).collect::<Result<_, _>>()?;
    Ok(Deal { id: id(&deal.id)?, dealers })
}

fn encode_payload(Payload { bytes, element_size }: Payload) -> Option<wire::Payload> {
    Some(wire::Payload { words: bytes, words_in_element: (element_size / 8) as u32 })
}

fn decode_payload(payload: Option<wire::Payload>) -> Result<Payload, Malformed> {
    let wire::Payload { words: bytes, words_in_element } = required(payload, "payload")?;
    let element_size = (words_in_element as usize).saturating_mul(8).max(2);
    required(
        bytes.len().is_multiple_of(element_size.min(8)).then_some(Payload { bytes, element_size }),
        "payload",
    )
}

fn encode_panel(run: Id, panel: usize, payload: Payload) -> wire::Panel {
    wire::Panel { run: bytes(run), panel: panel as u64, payload: encode_payload(payload) }
}

fn decode_panel(panel: wire::Panel) -> Result<(Id, usize, Payload), Malformed> {
    Ok((id(&panel.run)?, count(panel.panel)?, decode_payload(panel.payload)?))
}

/// The job is not in it: the server derives that from the description.
pub fn encode_request(request: Request) -> wire::LaneCall {
    let (lane, from) = (request.lane as u32, Some(encode_party(&request.from)));
    let step = if let Body::Step { step, .. } = request.body { Some(step as u32) } else { None };
    wire::LaneCall { lane, from, step, kind: Some(encode_body(request.body)) }
}

fn encode_body(body: Body) -> lane_call::Kind {
    use lane_call::Kind;
    match body {
        Body::Step { body, .. } => encode_body(*body),
        Body::Open { deal, basis, servers } => Kind::Open(wire::Open {
            deal: bytes(deal),
            basis: bytes(basis),
            servers: servers.into_iter().map(|server| server as u32).collect(),
        }),
        Body::Opened { deal, basis, panel, payload } => Kind::Opened(wire::Opened {
            deal: bytes(deal),
            part: Some(encode_panel(basis, panel, payload)),
        }),
        Body::Status => Kind::Status(Nothing {}),
        Body::Share { run, panel, payload } => Kind::Share(encode_panel(run, panel, payload)),
        Body::Deal(deal) => Kind::Deal(encode_deal(&deal)),
        Body::Noise { deal, run, panel, payload } => Kind::Noise(wire::Noise {
            deal: Some(encode_deal(&deal)),
            part: Some(encode_panel(run, panel, payload)),
        }),
        Body::Answer { deal, panel, settled } => Kind::Answer(wire::Question {
            deal: bytes(deal),
            panel: panel as u64,
            settled: settled as u64,
        }),
        Body::Cancel => Kind::Cancel(Nothing {}),
        Body::Seed { deal, run, seed, elements } => Kind::Seed(wire::Seed {
            deal: deal.as_ref().map(encode_deal),
            run: bytes(run),
            seed: Bytes::copy_from_slice(&seed.0),
            elements,
        }),
    }
}

/// The request that a call to `job` makes.
///
/// # Errors
/// If a part is missing or malformed.
pub fn decode_request(job: Id, call: wire::LaneCall) -> Result<Request, Malformed> {
    use lane_call::Kind;
    let body = match required(call.kind, "kind")? {
        Kind::Status(_) => Body::Status,
        Kind::Share(panel) => {
            let (run, panel, payload) = decode_panel(panel)?;
            Body::Share { run, panel, payload }
        }
        Kind::Deal(deal) => Body::Deal(decode_deal(deal)?),
        Kind::Noise(noise) => {
            let (run, panel, payload) = decode_panel(required(noise.part, "panel")?)?;
            Body::Noise { deal: decode_deal(required(noise.deal, "deal")?)?, run, panel, payload }
        }
        Kind::Answer(wire::Question { deal, panel, settled }) => {
            Body::Answer { deal: id(&deal)?, panel: count(panel)?, settled: count(settled)? }
        }
        Kind::Open(wire::Open { deal, basis, servers }) => Body::Open {
            deal: id(&deal)?,
            basis: id(&basis)?,
            servers: servers.into_iter().map(|server| server as usize).collect(),
        },
        Kind::Opened(opened) => {
            let (basis, panel, payload) = decode_panel(required(opened.part, "panel")?)?;
            Body::Opened { deal: id(&opened.deal)?, basis, panel, payload }
        }
        Kind::Cancel(_) => Body::Cancel,
        Kind::Seed(wire::Seed { deal, run, seed, elements }) => Body::Seed {
            deal: deal.map(decode_deal).transpose()?,
            run: id(&run)?,
            seed: SeedBytes(required(seed[..].try_into().ok(), "seed")?),
            elements,
        },
    };
    let body = call.step.into_iter().fold(body, |body, step| body.in_step(step as usize));
    let from = decode_party(required(call.from, "sender")?)?;
    Ok(Request { job, lane: call.lane as usize, from, body })
}

/// A role's reply, for the wire.
pub fn encode_reply(reply: Reply) -> reply::Kind {
    let upload = |upload| match upload {
        Upload::Missing => wire::Upload::default(),
        Upload::Partial(run) => wire::Upload { run: bytes(run), complete: false },
        Upload::Complete(run) => wire::Upload { run: bytes(run), complete: true },
    };
    let held = |held: HeldDeal| wire::HeldDeal {
        id: bytes(held.id),
        awaited: held.awaited.iter().map(encode_party).collect(),
        runs: bytes(held.runs),
        opened: held.opened as u32,
    };
    match reply {
        Reply::Holdings(Holdings { shares, deals }) => reply::Kind::Holdings(wire::Holdings {
            shares: shares.into_iter().map(upload).collect(),
            deals: deals.into_iter().map(held).collect(),
        }),
        Reply::Stored { complete } => reply::Kind::Stored(complete),
        Reply::Answer { basis, payload } => reply::Kind::Answer(wire::Answer {
            basis: bytes(basis),
            payload: encode_payload(payload),
        }),
        Reply::Done => reply::Kind::Done(Nothing {}),
    }
}

/// The inverse of [`encode_reply`].
///
/// # Errors
/// If a part is missing or malformed.
pub fn decode_reply(reply: reply::Kind) -> Result<Reply, Malformed> {
    let upload = |upload: wire::Upload| match upload.complete {
        _ if upload.run.is_empty() => Ok(Upload::Missing),
        true => id(&upload.run).map(Upload::Complete),
        false => id(&upload.run).map(Upload::Partial),
    };
    let held = |held: wire::HeldDeal| {
        let awaited = held.awaited.into_iter().map(decode_party).collect::<Result<_, _>>()?;
        Ok(HeldDeal {
            id: id(&held.id)?,
            awaited,
            runs: id(&held.runs)?,
            opened: held.opened as usize,
        })
    };
    Ok(match reply {
        reply::Kind::Holdings(wire::Holdings { shares, deals }) => Reply::Holdings(Holdings {
            shares: shares.into_iter().map(upload).collect::<Result<_, _>>()?,
            deals: deals.into_iter().map(held).collect::<Result<_, Malformed>>()?,
        }),
        reply::Kind::Stored(complete) => Reply::Stored { complete },
        reply::Kind::Answer(answer) => {
            Reply::Answer { basis: id(&answer.basis)?, payload: decode_payload(answer.payload)? }
        }
        reply::Kind::Done(_) => Reply::Done,
        _ => return Err(Malformed { part: "kind" }),
    })
}
