//! What ranks say to each other. A frame is the payload's words as they lie, then the rest as JSON
//! padded with spaces, then that text's length in words and the version. Version 2 is for a
//! payload that does not fill its last word, and has the number of its bytes before that length.

use bytes::Bytes;
use crossalign_transport::{Outcome, Reply, Request, Volume};
use serde::{Deserialize, Serialize};
use zerocopy::IntoBytes;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Message {
    /// Every call carries its session's description, so any may be the first that a server sees.
    Call { call: u64, session: u64, description: String, request: Request },
    /// Frees a session, and is answered like a call.
    Close { call: u64, session: u64 },
    /// `from_servers` counts the elements that other servers have sent this one in the session.
    Reply {
        call: u64,
        from_servers: u64,
        /// The bytes that those took.
        #[serde(default, skip_serializing_if = "is_zero")]
        bytes: u64,
        outcome: Outcome,
    },
    /// The run is over.
    Stop,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

struct Frame(Vec<u64>);

impl AsRef<[u8]> for Frame {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

impl Message {
    pub(crate) fn reply(call: u64, from_servers: Volume, outcome: Outcome) -> Self {
        Self::Reply {
            call,
            from_servers: from_servers.elements,
            bytes: from_servers.bytes,
            outcome,
        }
    }

    fn payload(&mut self) -> Option<&mut Bytes> {
        match self {
            Self::Call { request, .. } => Some(&mut request.body.payload_mut()?.bytes),
            Self::Reply { outcome: Ok(Reply::Answer { payload, .. }), .. } => {
                Some(&mut payload.bytes)
            }
            _ => None,
        }
    }

    pub(crate) fn encode(mut self) -> Vec<u64> {
        let payload = self.payload().map(std::mem::take).unwrap_or_default();
        let mut text = serde_json::to_vec(&self).expect("a message is plain data");
        text.resize(text.len().next_multiple_of(8), b' ');
        let mut frame = Vec::with_capacity((payload.len() + text.len()) / 8 + 4);
        let (words, rest) = payload.as_chunks();
        frame.extend(words.iter().copied().map(u64::from_ne_bytes));
        let last = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0));
        frame.extend((!rest.is_empty()).then(|| u64::from_ne_bytes(last)));
        frame.extend(text.as_chunks().0.iter().copied().map(u64::from_ne_bytes));
        frame.extend((!rest.is_empty()).then_some(payload.len() as u64));
        frame.extend([text.len() as u64 / 8, 1 + u64::from(!rest.is_empty())]);
        frame
    }

    pub(crate) fn decode(mut frame: Vec<u64>) -> Option<Self> {
        let version = frame.pop().filter(|version| (1..=2).contains(version))?;
        let text = usize::try_from(frame.pop()?).ok()?;
        let len = if version == 2 { usize::try_from(frame.pop()?).ok()? } else { usize::MAX };
        let payload = frame.len().checked_sub(text)?;
        let mut message: Self = serde_json::from_slice(frame[payload..].as_bytes()).ok()?;
        frame.truncate(payload);
        match message.payload() {
            Some(bytes) => *bytes = Bytes::from_owner(Frame(frame)).slice(..len.min(8 * payload)),
            None if payload > 0 => return None,
            None => {}
        }
        Some(message)
    }
}

#[cfg(test)]
mod tests {
    use crossalign_transport::{Body, Deal, Id, Party, Payload};

    use super::*;

    fn messages() -> [Message; 4] {
        let payload = Payload::of_words(&[5, 1 << 50], 1);
        let deal = Deal { id: Id([1; 16]), dealers: [Party::Server(2)].into() };
        let body = Body::Noise { deal, run: Id([2; 16]), panel: 3, payload: payload.clone() };
        let request = Request { job: Id::default(), lane: 1, from: Party::Server(2), body };
        let outcome = Ok(Reply::Answer { basis: Id([4; 16]), payload });
        [
            Message::Call { call: 7, session: 8, description: "{}".into(), request },
            Message::Reply { call: 7, from_servers: 9, bytes: 0, outcome },
            Message::Close { call: 10, session: 8 },
            Message::Stop,
        ]
    }

    #[test]
    fn version_1_of_the_wire_is_read_and_written() {
        let sample = include_str!("../tests/wire-v1.txt").lines();
        assert_eq!(sample.clone().count(), 4);
        for (message, line) in messages().into_iter().zip(sample) {
            let mut frame = if line.contains("payload") { vec![5, 1 << 50] } else { Vec::new() };
            let text = format!("{line:0$}", line.len().next_multiple_of(8));
            frame.extend(text.as_bytes().as_chunks().0.iter().copied().map(u64::from_ne_bytes));
            frame.extend([text.len() as u64 / 8, 1]);
            assert_eq!(message.clone().encode(), frame);
            assert_eq!(Message::decode(frame), Some(message));
        }
    }

    #[test]
    fn narrow_payloads_of_any_length_arrive_whole() {
        for len in (0..12).step_by(2) {
            let payload = Payload { bytes: Vec::from_iter(1..=len).into(), element_size: 2 };
            let outcome = Ok(Reply::Answer { basis: Id([4; 16]), payload });
            let message = Message::Reply { call: 7, from_servers: 9, bytes: 0, outcome };
            assert_eq!(Message::decode(message.clone().encode()).as_ref(), Some(&message));
            let text = serde_json::to_string(&message).unwrap();
            assert_eq!(serde_json::from_str::<Message>(&text).unwrap(), message);
        }
    }

    #[test]
    fn other_versions_and_damaged_frames_are_not_read() {
        let stop = Message::Stop.encode();
        for frame in [vec![], vec![1], vec![9, 1], vec![stop[0], 1, 3], [&[0], &stop[..]].concat()]
        {
            assert_eq!(Message::decode(frame), None);
        }
    }
}
