//! Making a folder's entries survive a power cut.

use std::io;
use std::path::Path;

/// Syncs `folder`, where the system can. An empty path, as the parent of a bare name, means `.`.
///
/// # Errors
/// If the folder cannot be opened, or the sync fails. That a file system has no way to sync a
/// folder is no error.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    cfg_select! {
        unix => {
            let unsupported = [libc::EINVAL, libc::ENOTSUP, libc::EOPNOTSUPP, libc::EBADF];
            match std::fs::File::open(folder)?.sync_all() {
                Err(error) if unsupported.map(Some).contains(&error.raw_os_error()) => Ok(()),
                other => other,
            }
        }
        _ => { folder.metadata().map(drop) }
    }
}
