//! Who a new file belongs to. What root makes in a user's folder would otherwise be closed to that user.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, ErrorKind};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

/// The folder that a file is in.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Gives a file that was just made the owner and group of `model`, as far as this process may. It takes
/// the open file, since a user could put a link to another in the place of its name.
#[cfg_attr(not(unix), expect(unused_variables))]
pub fn copy_owner(model: &Path, file: &File) {
    #[cfg(unix)]
    if let Ok(model) = fs::metadata(model) {
        _ = fchown(file, Some(model.uid()), Some(model.gid()));
    }
}

/// As [`copy_owner`], and the group stays.
#[cfg_attr(not(unix), expect(unused_variables))]
pub fn copy_user(model: &Path, file: &File) {
    #[cfg(unix)]
    if let Ok(model) = fs::metadata(model) {
        _ = fchown(file, Some(model.uid()), None);
    }
}

/// Opens a file for writing. If it is new, it is for its folder's owner alone.
///
/// # Errors
/// If it cannot be opened or made.
pub fn open_or_create(path: &Path) -> io::Result<File> {
    let (mut existing, mut new) = (OpenOptions::new(), OpenOptions::new());
    #[cfg(unix)]
    new.mode(0o600);
    match existing.write(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        opened => return opened,
    }
    match new.write(true).create_new(true).open(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => existing.open(path),
        made => made.inspect(|file| copy_user(folder_of(path), file)),
    }
}

/// Makes a folder for the owner of its parent alone.
///
/// # Errors
/// If it is there already, its parent is not, or it cannot be made.
pub fn create_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    builder.mode(0o700);
    builder.create(path)?;
    #[cfg(unix)]
    if let Ok(folder) =
        File::options().read(true).custom_flags(libc::O_DIRECTORY | libc::O_NOFOLLOW).open(path)
    {
        copy_user(folder_of(path), &folder);
    }
    Ok(())
}
