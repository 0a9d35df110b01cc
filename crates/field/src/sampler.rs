//! Uniform 16-bit residues, of which up to one draw in 25 is rejected.
//!
//! Element i is word i of the first stream, cut to the prime's bits. Each chunk has spare words of its
//! own in the later streams, and its rejected elements take the acceptable ones in turn. So an element
//! depends only on its own chunk, and a rejection costs one word. Stored seeds rest on this, so the size
//! of a chunk and the number of its spares are part of the format.

use crossalign_kernel::Kernel;
use zerocopy::IntoBytes;

use crate::{Keystream, wipe};

const CHUNK: usize = 1024;

/// Chunks that are drawn together, and then mended while they are in the nearest cache.
const BATCH: usize = 16;

/// Words that are tested at once.
const GROUP: usize = 32;

/// A chunk's spare words in one stream: twice as many as it is expected to reject, and some more.
fn spares_in_chunk(prime: u16) -> usize {
    let range = usize::from(prime).next_power_of_two();
    (2 * CHUNK * (range - usize::from(prime)) / range + 8).next_multiple_of(8)
}

pub(crate) fn draw(kernel: &Kernel<u16>, stream: &Keystream, first: usize, out: &mut [u16]) {
    let skipped = first % CHUNK;
    let (head, rest) = out.split_at_mut(out.len().min((CHUNK - skipped) % CHUNK));
    if !head.is_empty() {
        let mut chunk = [0; CHUNK];
        draw_chunks(kernel, stream, first / CHUNK, &mut chunk[..skipped + head.len()]);
        head.copy_from_slice(&chunk[skipped..][..head.len()]);
        wipe(&mut chunk);
    }
    for (batch, out) in rest.chunks_mut(BATCH * CHUNK).enumerate() {
        draw_chunks(kernel, stream, first.div_ceil(CHUNK) + batch * BATCH, out);
    }
}

/// Fills `out` from the start of the chunk numbered `first`.
fn draw_chunks(kernel: &Kernel<u16>, stream: &Keystream, first: usize, out: &mut [u16]) {
    let (prime, each) = (kernel.modulus(), spares_in_chunk(kernel.modulus()));
    let fill = |attempt, word: usize, words: &mut [u16]| {
        stream.fill(attempt, 2 * word as u64, words.as_mut_bytes());
    };
    fill(0, first * CHUNK, out);
    if kernel.truncate(out) {
        return;
    }
    let mut spares = vec![0; out.len().div_ceil(CHUNK) * each];
    fill(1, first * each, &mut spares);
    kernel.truncate(&mut spares);
    for (number, (chunk, spares)) in
        (first..).zip(out.chunks_mut(CHUNK).zip(spares.chunks_mut(each)))
    {
        let (mut attempt, mut used) = (1, 0);
        let mut mend = |group: &mut [u16]| {
            for word in group {
                while *word >= prime {
                    if used == each {
                        (attempt, used) = (attempt + 1, 0);
                        fill(attempt, number * each, spares);
                        kernel.truncate(spares);
                    }
                    (*word, used) = (spares[used], used + 1);
                }
            }
        };
        let (groups, rest) = chunk.as_chunks_mut::<GROUP>();
        for group in groups {
            // The words have 14 bits, and signed ones compare in one instruction.
            if group.iter().fold(false, |any, &word| any | (word as i16 >= prime as i16)) {
                mend(group);
            }
        }
        mend(rest);
    }
    wipe(&mut spares);
}
