//! Sends and receives that own their words, so that any number can be under way and none is waited for.
#![allow(unsafe_code, reason = "the binding can only borrow a buffer, and for a fixed scope")]

use std::mem::ManuallyDrop;

use mpi::point_to_point::{Destination, Message, Status};
use mpi::request::{Request, StaticScope};
use mpi::topology::Process;
use mpi::traits::Equivalence;

/// The most words in one MPI message. A longer frame goes as several.
const CHUNK: usize = 1 << 20;
const MORE: i32 = 1;
const LAST: i32 = 2;

pub(crate) struct Transfer {
    requests: Vec<Request<'static, [u64]>>,
    /// Leaked if the transfer is dropped unfinished, since MPI may still use it.
    words: ManuallyDrop<Vec<u64>>,
    pub(crate) ends_frame: bool,
}

impl Transfer {
    /// It finishes only once the other rank has begun to receive all of `frame`, which is not empty.
    pub(crate) fn send(frame: Vec<u64>, to: Process) -> Self {
        let words = ManuallyDrop::new(frame);
        // SAFETY: the allocation is neither touched nor freed until `finish` has seen every request end.
        let lent: &'static [u64] =
            unsafe { std::slice::from_raw_parts(words.as_ptr(), words.len()) };
        let last = lent.len().div_ceil(CHUNK) - 1;
        let send = |(index, chunk)| {
            let tag = if index == last { LAST } else { MORE };
            to.immediate_synchronous_send_with_tag(StaticScope, chunk, tag)
        };
        Self {
            requests: lent.chunks(CHUNK).enumerate().map(send).collect(),
            words,
            ends_frame: true,
        }
    }

    pub(crate) fn receive(message: Message, status: Status) -> Self {
        let len = usize::try_from(status.count(u64::equivalent_datatype())).unwrap_or(0);
        let mut words = ManuallyDrop::new(vec![0; len]);
        // SAFETY: as in `send`, so this is the only way to the words for as long as it is used.
        let lent: &'static mut [u64] =
            unsafe { std::slice::from_raw_parts_mut(words.as_mut_ptr(), len) };
        let request = message.immediate_matched_receive_into(StaticScope, lent);
        Self { requests: vec![request], words, ends_frame: status.tag() == LAST }
    }

    /// The words, once MPI is done with them. After that the transfer is empty.
    pub(crate) fn finish(&mut self) -> Option<Vec<u64>> {
        while let Some(request) = self.requests.pop() {
            if let Err(unfinished) = request.test() {
                self.requests.push(unfinished);
                return None;
            }
        }
        Some(std::mem::take(&mut self.words))
    }
}
