//! Files that are written whole or not at all: check early, write aside, rename into place.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf, is_separator};

use crossalign_fs::{close, sync_folder};
use crossalign_numeric::Array;
use tempfile::{NamedTempFile, TempPath};

use crate::output::confirm;
use crate::{Format, Labels, WriteError};

/// As many links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// A place that has been found writable, and has not been touched.
///
/// Devices, pipes and open descriptors such as `/dev/stdout` cannot be replaced, so they receive
/// their bytes during [`stage`](Self::stage). Stage them last if that matters.
#[derive(Debug)]
pub struct Destination {
    path: PathBuf,
    target: Target,
}

#[derive(Debug)]
enum Target {
    /// A regular file, present or not, with every link to it followed.
    File(PathBuf),
    /// Not opened anew, so that output continues where the shell's redirection stands.
    Stdout,
    Stderr,
    /// A device, a pipe or another open descriptor.
    Stream,
}

/// Complete content, waiting beside its destination. Dropping it discards the content.
#[derive(Debug)]
#[must_use = "the file appears only on `commit`"]
pub struct Staged {
    path: PathBuf,
    aside: Option<TemporaryFile>,
}

#[derive(Debug)]
struct TemporaryFile {
    content: TempPath,
    file: PathBuf,
    replaces: bool,
}

impl Destination {
    /// Checks that `path` can be written. Call it before the work, so that a mistake costs nothing.
    ///
    /// # Errors
    /// If it cannot.
    pub fn create(path: &Path) -> Result<Self, WriteError> {
        let failed = |cause| io_error(path, cause);
        let existing = metadata_if_present(path).map_err(failed)?;
        if existing.as_ref().is_some_and(Metadata::is_dir) || names_a_folder(path) {
            return Err(WriteError::IsFolder { path: path.into() });
        }
        let target = match (follow_links(path).map_err(failed)?, existing) {
            (Target::File(_), Some(metadata)) if !metadata.is_file() => Target::Stream,
            (Target::File(file), existing) => {
                check_writable(path, &file, existing)?;
                Target::File(file)
            }
            (_, None) => return Err(failed(io::Error::other("that descriptor is not open"))),
            (descriptor, Some(_)) => descriptor,
        };
        Ok(Self { path: path.into(), target })
    }

    /// Has `write` produce the content. If it fails, the destination stays as it was.
    ///
    /// # Errors
    /// If `write` or the device fails.
    pub fn stage(
        self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Staged, WriteError> {
        let Self { path, target } = self;
        let aside = match target {
            Target::File(file) => write_beside(file, write).map(Some),
            Target::Stdout => write_buffered(io::stdout().lock(), write)
                .and_then(|()| confirm(io::stdout()))
                .map(|()| None),
            Target::Stderr => write_buffered(io::stderr().lock(), write)
                .and_then(|()| confirm(io::stderr()))
                .map(|()| None),
            Target::Stream => (OpenOptions::new().append(true).open(&path))
                .and_then(|stream| write_buffered(&stream, write).and_then(|()| close(stream)))
                .map(|()| None),
        };
        let aside = aside.map_err(|cause| io_error(&path, cause))?;
        Ok(Staged { path, aside })
    }

    /// Stages `array` in `format`, or refuses an array that the format cannot hold.
    ///
    /// # Errors
    /// If the format cannot hold the array, or the device fails.
    pub fn stage_array(self, array: &Array, format: Format) -> Result<Staged, WriteError> {
        self.stage_labelled(array, format, Labels::default())
    }

    /// Like [`stage_array`](Self::stage_array), with labels if the format has a place for them.
    ///
    /// # Errors
    /// As [`stage_array`](Self::stage_array).
    pub fn stage_labelled(
        self,
        array: &Array,
        format: Format,
        labels: Labels,
    ) -> Result<Staged, WriteError> {
        format.check(array, labels, Some(&self.path))?;
        self.stage(|out| format.encode(out, array, labels))
    }
}

impl Staged {
    /// Puts the content in place, in one step.
    ///
    /// A file that cannot be renamed over, such as one that is bind-mounted, is overwritten
    /// instead, and left empty if that fails.
    ///
    /// # Errors
    /// If the content cannot be put in its place.
    pub fn commit(self) -> Result<(), WriteError> {
        self.aside
            .map_or(Ok(()), TemporaryFile::put_in_place)
            .map_err(|cause| io_error(&self.path, cause))
    }
}

impl TemporaryFile {
    fn put_in_place(self) -> io::Result<()> {
        let Self { content, file, replaces } = self;
        match content.persist(&file) {
            Ok(()) if replaces => match sync_folder(folder_of(&file)) {
                // A folder that may be written but not read cannot be synced.
                Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
                other => other,
            },
            Ok(()) => Ok(()),
            Err(failure) if replaces && is_pinned(&failure.error) => {
                overwrite(&file, &failure.path)
            }
            Err(failure) => Err(failure.error),
        }
    }
}

/// Whether a rename failed because the old file is a mount point, or another user's in a sticky
/// folder. Either may still be written.
fn is_pinned(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ResourceBusy};
    cfg!(unix) && matches!(error.kind(), ResourceBusy | CrossesDevices | PermissionDenied)
}

fn overwrite(file: &Path, content: &Path) -> io::Result<()> {
    let mut content = File::open(content)?;
    let mut out = File::create(file)?;
    io::copy(&mut content, &mut out).and_then(|_| close(out)).map_err(|cause| {
        // Part of a table would pass for all of it.
        let state = if File::create(file).is_ok() { "empty" } else { "incomplete" };
        let reason = format!(
            "{cause}; the file had to be written in place and is now {state}, so write it again"
        );
        io::Error::new(cause.kind(), reason)
    })
}

fn io_error(path: &Path, cause: io::Error) -> WriteError {
    WriteError::Io { path: path.into(), cause }
}

fn metadata_if_present(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Whether the spelling alone rules out a file, as in `results/`.
fn names_a_folder(path: &Path) -> bool {
    let text = path.to_string_lossy();
    matches!(text.rsplit(is_separator).next(), Some("" | "." | ".."))
}

fn folder_of(file: &Path) -> &Path {
    let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

/// Follows links one by one, because the last may dangle, and because a link through `/dev/fd`
/// means the open descriptor and not the file behind it.
fn follow_links(path: &Path) -> io::Result<Target> {
    let descriptors = fs::canonicalize("/dev/fd").ok();
    let mut file = path.to_path_buf();
    for _ in 0..=MAX_LINKS {
        let folder = folder_of(&file);
        if descriptors.is_some() && fs::canonicalize(folder).ok() == descriptors {
            return Ok(match file.file_name().and_then(|name| name.to_str()) {
                Some("1") => Target::Stdout,
                Some("2") => Target::Stderr,
                _ => Target::Stream,
            });
        }
        if !file.is_symlink() {
            return Ok(Target::File(file));
        }
        file = folder.join(fs::read_link(&file)?);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn check_writable(path: &Path, file: &Path, existing: Option<Metadata>) -> Result<(), WriteError> {
    // A rename would succeed whatever the old file's permissions say.
    if let Some(metadata) = existing {
        if metadata.permissions().readonly() {
            return Err(WriteError::ReadOnly { path: path.into() });
        }
        OpenOptions::new().write(true).open(file).map_err(|cause| io_error(path, cause))?;
    }
    let folder = folder_of(file);
    if !folder.is_dir() {
        return Err(WriteError::MissingFolder { path: path.into(), folder: folder.into() });
    }
    // The trial file has no name, so even a killed process leaves nothing.
    tempfile::tempfile_in(folder).map(drop).map_err(|cause| {
        let reason = format!("no file can be made in {} ({})", folder.display(), cause.kind());
        io_error(path, io::Error::new(cause.kind(), reason))
    })
}

fn write_buffered(
    out: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    write(&mut out)?;
    out.flush()
}

fn write_beside(
    file: PathBuf,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<TemporaryFile> {
    let existing = metadata_if_present(&file)?;
    let replaces = existing.is_some();
    let aside = create_aside(folder_of(&file), replaces)?;
    write_buffered(aside.as_file(), write)?;
    if let Some(metadata) = existing {
        inherit_access(aside.as_file(), &metadata)?;
        // The old content is about to go, so the new must survive a power cut.
        aside.as_file().sync_data()?;
    }
    let (written, content) = aside.into_parts();
    close(written)?;
    Ok(TemporaryFile { content, file, replaces })
}

/// A replacement stays private until it inherits the old file's access; a new file follows umask.
fn create_aside(folder: &Path, private: bool) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".crossalign-").suffix(".tmp");
    if private {
        builder.tempfile_in(folder)
    } else {
        builder.make_in(folder, |path| File::create_new(path))
    }
}

fn inherit_access(file: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, and only a member may give it to a group.
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }
    file.set_permissions(old.permissions())
}
