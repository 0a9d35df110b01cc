//! One server's shares of one edition, in one file.
//!
//! It holds [`MAGIC`]; the format's version and the server's index as 32-bit words; the manifest's
//! length and the manifest; each table, from a multiple of 64 bytes; and a CRC-32 of all that.
//! Everything is little-endian.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crossalign_field::{Machine, MachineWord};
use crossalign_noise::Noise;
use crossalign_pir::PUBLISHER;
use crossalign_protocol::roles::Server;
use crossalign_protocol::{Shares, Storage, Stream, drivers};
use crossalign_store::{CheckedBytes, Draft, WholeFile, damage};
use crossalign_transport::{Deal, Id, InProcess, Service, lock};
use tempfile::TempPath;
use zerocopy::IntoBytes;

use crate::manifest::{LATEST, Manifest, TABLES};
use crate::table_size::TableSize;

const MAGIC: &[u8; 16] = b"crossalign share";
const PREFIX: usize = MAGIC.len() + 16;
const MAX_MANIFEST: u64 = 1 << 20;

/// Where each table lies, and where the checksum does, in bytes.
fn layout(manifest: &Manifest, manifest_len: usize) -> ([Range<usize>; TABLES], usize) {
    let (mut places, mut at) = <([Range<usize>; TABLES], usize)>::default();
    at += PREFIX + manifest_len;
    for size in manifest.tables() {
        let start = at.next_multiple_of(64);
        at = start + size.bytes() as usize;
        places[size.table] = start..at;
    }
    (places, at)
}

fn damaged() -> io::Error {
    damage::error("it is damaged")
}

/// A file that ends too soon is damaged, and any other cause is itself.
fn explain(error: io::Error) -> io::Error {
    let is_damage = error.kind() == io::ErrorKind::UnexpectedEof || damage::is_damage(&error);
    if is_damage { damaged() } else { error }
}

/// The start of a share file, which nothing vouches for until the whole has been read.
pub(crate) struct Header {
    pub(crate) manifest: Manifest,
    manifest_len: usize,
    server: usize,
}

impl Header {
    pub(crate) fn read(mut file: &File) -> io::Result<Self> {
        let (mut magic, mut version, mut server, mut len) = ([0; 16], [0; 4], [0; 4], [0; 8]);
        for field in [&mut magic[..], &mut version, &mut server, &mut len] {
            file.read_exact(field).map_err(explain)?;
        }
        if magic != *MAGIC {
            return Err(damaged());
        }
        let version = u32::from_le_bytes(version);
        if !(1..=LATEST).contains(&version) {
            return Err(io::Error::other(format!(
                "it is damaged, or of version {version} and needs a newer crossalign"
            )));
        }
        let mut text = Vec::new();
        file.take(u64::from_le_bytes(len).min(MAX_MANIFEST)).read_to_end(&mut text)?;
        let manifest =
            Manifest::decode(&text).filter(|it| it.version == version).ok_or_else(damaged)?;
        Ok(Self { manifest, manifest_len: text.len(), server: u32::from_le_bytes(server) as usize })
    }
}

/// A share file that was found whole. Its tables are verified again whenever they are used.
pub(crate) struct ShareFile {
    pub(crate) manifest: Manifest,
    pub(crate) server: usize,
    file: WholeFile,
    bytes: CheckedBytes,
    places: [Range<usize>; TABLES],
}

impl ShareFile {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let (mut handle, mut trailer) = (File::open(path)?, [0; 8]);
        let Header { manifest, manifest_len, server } = Header::read(&handle)?;
        let (places, end) = layout(&manifest, manifest_len);
        handle
            .seek(SeekFrom::Start(end as u64))
            .and_then(|_| handle.read_exact(&mut trailer))
            .map_err(explain)?;
        let crc32 = u32::try_from(u64::from_le_bytes(trailer)).map_err(|_| damaged())?;
        let mut with_trailer = crc32fast::Hasher::new_with_initial(crc32);
        with_trailer.update(&trailer);
        let file =
            WholeFile::open(path, end + trailer.len(), with_trailer.finalize()).map_err(explain)?;
        let bytes = file.map().map_err(explain)?;
        // The header was read apart from the mapping, so the file may have changed in between.
        let text: Vec<u8> = bytes.part(PREFIX..PREFIX + manifest_len).as_ref().to_vec();
        if server >= manifest.servers || Manifest::decode(&text).as_ref() != Some(&manifest) {
            return Err(damaged());
        }
        Ok(Self { manifest, server, file, bytes, places })
    }

    /// Whether it must be read again before it is used.
    #[cfg_attr(not(feature = "grpc"), expect(dead_code))]
    pub(crate) fn is_suspect(&self) -> bool {
        self.file.is_suspect()
    }

    pub(crate) fn shares(&self, size: TableSize) -> CheckedBytes {
        self.bytes.part(self.places[size.table].clone())
    }
}

struct Staged {
    draft: Draft,
    sealed: [AtomicBool; TABLES],
}

/// The [`Storage`] of a server that takes one table from its publisher, and does nothing else.
struct TableWriter {
    staged: Arc<Staged>,
    size: TableSize,
    start: usize,
}

fn only_shares() -> io::Error {
    io::Error::other("an upload takes the publisher's shares and nothing else")
}

impl<W: MachineWord> Storage<Machine<W>> for TableWriter {
    fn write(&self, stream: &Stream, place: Range<usize>, words: &[W]) -> io::Result<()> {
        if *stream != Stream::Shares(PUBLISHER) {
            return Err(only_shares());
        }
        let offsets = (place.start..)
            .step_by(self.size.shapes(1)[0].area())
            .map(|at| self.start + size_of::<W>() * at);
        self.staged.draft.write(offsets.zip(words.chunks(place.len()).map(IntoBytes::as_bytes)))
    }

    fn seal(&self, _: &Stream, _: Id) -> io::Result<()> {
        self.staged.sealed[self.size.table].store(true, Ordering::Release);
        Ok(())
    }

    fn words(&self, _: &Stream) -> io::Result<Shares<W>> {
        Err(only_shares())
    }

    fn noise(&self, _: &Deal, _: Range<usize>) -> io::Result<Noise<Machine<W>>> {
        Err(only_shares())
    }

    fn discard(&self, _: &Deal) {}
}

/// A share file that is being filled. It has no name that counts until it is whole.
pub(crate) struct ShareUpload {
    staged: Arc<Staged>,
    path: Mutex<Option<TempPath>>,
    end: usize,
    /// The server role for each table.
    pub(crate) tables: [Option<Arc<dyn Service>>; TABLES],
}

impl ShareUpload {
    /// What the names of unfinished files begin with.
    pub(crate) const PREFIX: &str = ".staged-";

    pub(crate) fn begin(manifest: &Manifest, server: usize, folder: &Path) -> io::Result<Self> {
        let file = tempfile::Builder::new().prefix(Self::PREFIX).tempfile_in(folder)?;
        crossalign_fs::copy_user(folder, file.as_file());
        let path = file.into_temp_path();
        let (staged, text) = (
            Arc::new(Staged { draft: Draft::new(&path), sealed: Default::default() }),
            manifest.encode(),
        );
        let (index, len) = ((server as u32).to_le_bytes(), (text.len() as u64).to_le_bytes());
        let header = [&MAGIC[..], &manifest.version.to_le_bytes(), &index, &len, &text].concat();
        staged.draft.write([(0, &header[..])])?;
        let (places, end) = layout(manifest, text.len());
        let (mut tables, mut filled) = (<[_; TABLES]>::default(), header.len());
        for size in manifest.tables() {
            let Range { start, end } = places[size.table];
            staged.draft.write([(filled, &[0; 64][..start - filled])])?;
            filled = end;
            let writer = Arc::new(TableWriter { staged: Arc::clone(&staged), size, start });
            tables[size.table] = Some(in_width!(manifest.width(), |W| {
                let protocol = size.upload::<W>(Id(manifest.id)).map_err(io::Error::other)?;
                drivers::serve(Server::new(protocol, server, writer), Arc::new(InProcess::new(0)))
            }));
        }
        Ok(Self { staged, path: Some(path).into(), end, tables })
    }

    /// Adds the checksum, and gives the file once it is on disk.
    pub(crate) fn finish(&self) -> io::Result<TempPath> {
        let Staged { draft, sealed } = &*self.staged;
        let is_whole =
            |table: usize| self.tables[table].is_none() || sealed[table].load(Ordering::Acquire);
        let path = lock(&self.path).take_if(|_| (0..TABLES).all(is_whole));
        let path = path.ok_or_else(|| io::Error::other("the upload is not complete"))?;
        draft.write([(self.end, &u64::from(draft.crc32()).to_le_bytes()[..])])?;
        draft.sync().map(|()| path)
    }
}
