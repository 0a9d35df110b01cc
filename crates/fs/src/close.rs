//! Closing a file, and hearing how that went.

use std::fs::File;
use std::io;

/// Closes `file`. Dropping it would hide the error, and NFS may report a failed write only here.
///
/// # Errors
/// If the system reports one, which only Unix does. The file is closed all the same.
#[allow(unsafe_code, reason = "a system call")]
pub fn close(file: File) -> io::Result<()> {
    cfg_select! {
        unix => {
            use std::os::fd::IntoRawFd;
            // SAFETY: the descriptor was owned by `file`, and is closed once.
            match unsafe { libc::close(file.into_raw_fd()) } {
                0 => Ok(()),
                _ => Err(io::Error::last_os_error()),
            }
        }
        _ => {
            drop(file);
            Ok(())
        }
    }
}
