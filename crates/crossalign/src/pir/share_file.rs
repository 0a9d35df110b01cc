//! One server's shares of one edition, in one file.
//!
//! It holds [`MAGIC`]; the format's version and the server's index as 32-bit words; the manifest's
//! length and the manifest; each table, from a multiple of 64 bytes; and a CRC-32 of all that.
//! Everything is little-endian.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crossalign_field::{Lane, Mapped, residues};
use crossalign_noise::Noise;
use crossalign_pir::PUBLISHER;
use crossalign_protocol::{Dealers, Server, Shares, Storage, Stream};
use crossalign_store::{CheckedWords, Checksums};
use crossalign_transport::{Deal, Id, InProcess, Service};
use tempfile::NamedTempFile;
use zerocopy::IntoBytes;

use super::manifest::{Extent, Manifest, TABLES, VERSION};
use crate::lanes::in_lane;

const MAGIC: &[u8; 16] = b"crossalign share";
const PREFIX: usize = MAGIC.len() + 16;
const MAX_MANIFEST: u64 = 1 << 20;

/// Where each table lies, and where the checksum does, in words.
fn layout(manifest: &Manifest, manifest_len: usize) -> ([Range<usize>; TABLES], usize) {
    let (mut places, mut at) = <([Range<usize>; TABLES], usize)>::default();
    at += (PREFIX + manifest_len).div_ceil(8);
    for extent in manifest.tables() {
        let start = at.next_multiple_of(8);
        at = start + manifest.words(extent);
        places[extent.table] = start..at;
    }
    (places, at)
}

fn trailer(checksums: &Checksums) -> [u8; 8] {
    u64::from(checksums.whole()).to_le_bytes()
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "it is damaged")
}

/// The start of a share file, which nothing vouches for until the whole has been read.
pub(super) struct Header {
    pub(super) manifest: Manifest,
    manifest_len: usize,
    server: usize,
}

impl Header {
    pub(super) fn read(mut file: &File) -> io::Result<Self> {
        let (mut magic, mut version, mut server, mut len) = ([0; 16], [0; 4], [0; 4], [0; 8]);
        for field in [&mut magic[..], &mut version, &mut server, &mut len] {
            file.read_exact(field).map_err(|_| damaged())?;
        }
        if magic != *MAGIC {
            return Err(damaged());
        }
        let version = u32::from_le_bytes(version);
        if version != VERSION {
            return Err(io::Error::other(format!(
                "it is damaged, or of version {version} and needs a newer crossalign"
            )));
        }
        let mut text = Vec::new();
        file.take(u64::from_le_bytes(len).min(MAX_MANIFEST)).read_to_end(&mut text)?;
        let manifest = Manifest::decode(&text).ok_or_else(damaged)?;
        Ok(Self { manifest, manifest_len: text.len(), server: u32::from_le_bytes(server) as usize })
    }
}

/// A share file that was found whole. Its tables are verified again whenever they are used.
pub(super) struct ShareFile {
    pub(super) manifest: Manifest,
    pub(super) server: usize,
    pub(super) words: CheckedWords,
    places: [Range<usize>; TABLES],
}

impl ShareFile {
    pub(super) fn open(file: &File) -> io::Result<Self> {
        let Header { manifest, manifest_len, server } = Header::read(file)?;
        let (places, end) = layout(&manifest, manifest_len);
        if file.metadata()?.len() != 8 * (end as u64 + 1) || server >= manifest.servers {
            return Err(damaged());
        }
        let mapped = Mapped::new(file, 0..end)?;
        let checksums = Checksums::of(mapped.bytes());
        // The header was read apart from the mapping, so the file may have changed in between.
        let text = &mapped.bytes()[PREFIX..][..manifest_len];
        if Mapped::new(file, end..end + 1)?.bytes() != trailer(&checksums)
            || Manifest::decode(&Vec::from(text)).as_ref() != Some(&manifest)
        {
            return Err(damaged());
        }
        Ok(Self { manifest, server, words: CheckedWords::new(mapped, checksums.into()), places })
    }

    pub(super) fn shares(&self, extent: Extent) -> CheckedWords {
        self.words.part(self.places[extent.table].clone())
    }
}

struct Draft {
    file: Mutex<Option<NamedTempFile>>,
    sealed: [AtomicBool; TABLES],
}

impl Draft {
    fn write(&self, word: usize, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let file =
            file.as_mut().ok_or_else(|| io::Error::other("the upload is over"))?.as_file_mut();
        file.seek(SeekFrom::Start(8 * word as u64))?;
        file.write_all(bytes)
    }
}

/// The [`Storage`] of a server that takes one table from its publisher, and does nothing else.
struct Intake {
    draft: Arc<Draft>,
    table: usize,
    start: usize,
}

fn only_shares() -> io::Error {
    io::Error::other("an upload takes the publisher's shares and nothing else")
}

impl<const I: usize> Storage<Lane<I>> for Intake {
    fn write(&self, stream: &Stream, offset: usize, values: &[Lane<I>]) -> io::Result<()> {
        match stream {
            Stream::Shares(PUBLISHER) => {
                self.draft.write(self.start + offset, residues(values).as_bytes())
            }
            _ => Err(only_shares()),
        }
    }

    fn seal(&self, _: &Stream, _: Id) -> io::Result<()> {
        self.draft.sealed[self.table].store(true, Ordering::Release);
        Ok(())
    }

    fn shares(&self, _: usize) -> io::Result<Shares<Lane<I>>> {
        Err(only_shares())
    }

    fn noise(&self, _: &Deal, _: Range<usize>) -> io::Result<Noise<Lane<I>>> {
        Err(only_shares())
    }

    fn discard(&self, _: &Deal) {}
}

/// A share file that is being filled. It has no name that counts until it is whole.
pub(super) struct Upload {
    draft: Arc<Draft>,
    end: usize,
    /// The server role for each table.
    pub(super) tables: [Option<Arc<dyn Service>>; TABLES],
}

impl Upload {
    /// What the names of unfinished files begin with.
    pub(super) const PREFIX: &str = ".staged-";

    pub(super) fn begin(manifest: &Manifest, server: usize, folder: &Path) -> io::Result<Self> {
        let file = tempfile::Builder::new().prefix(Self::PREFIX).tempfile_in(folder)?;
        let draft = Arc::new(Draft { file: Mutex::new(Some(file)), sealed: Default::default() });
        let text = manifest.encode();
        let (index, len) = ((server as u32).to_le_bytes(), (text.len() as u64).to_le_bytes());
        draft.write(0, &[&MAGIC[..], &VERSION.to_le_bytes(), &index, &len, &text].concat())?;
        let ((places, end), mut tables) = (layout(manifest, text.len()), <[_; TABLES]>::default());
        for extent in manifest.tables() {
            let intake = Intake {
                draft: Arc::clone(&draft),
                table: extent.table,
                start: places[extent.table].start,
            };
            tables[extent.table] = Some(in_lane!(extent.lane, I => {
                let protocol = manifest.protocol::<I>(extent, 1, Id(manifest.id), Dealers::Nobody);
                let role = Server::new(protocol.map_err(io::Error::other)?, server, intake, Arc::new(InProcess::new(0)));
                Arc::new(role) as Arc<dyn Service>
            }));
        }
        Ok(Self { draft, end, tables })
    }

    /// Adds the checksum, and gives the file once it is on disk.
    pub(super) fn finish(&self) -> io::Result<NamedTempFile> {
        let is_whole = |table: usize| {
            self.tables[table].is_none() || self.draft.sealed[table].load(Ordering::Acquire)
        };
        let mut slot = self.draft.file.lock().unwrap_or_else(PoisonError::into_inner);
        let file = slot.take_if(|_| (0..TABLES).all(is_whole));
        let mut file = file.ok_or_else(|| io::Error::other("the upload is not complete"))?;
        let sum = trailer(&Checksums::of(Mapped::new(file.as_file(), 0..self.end)?.bytes()));
        file.seek(SeekFrom::End(0))?;
        file.write_all(&sum)?;
        file.as_file().sync_all().map(|()| file)
    }
}
