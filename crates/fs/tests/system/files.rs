//! Stamps, closing and syncing.

use std::fs::{self, File};
use std::os::fd::FromRawFd;
use std::time::SystemTime;

use crossalign_fs::{Stamp, close, sync_folder};

#[test]
fn a_stamp_changes_with_the_content_and_not_with_the_name() {
    let folder = tempfile::tempdir().unwrap();
    let [path, other] = ["a", "b"].map(|name| folder.path().join(name));
    fs::write(&path, "old").unwrap();
    let file = File::open(&path).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    let old = Stamp::of(&file).unwrap();
    fs::write(&path, "new").unwrap();
    let new = Stamp::from(&path.metadata().unwrap());
    assert_ne!(old, new);

    fs::write(&other, "new").unwrap();
    fs::rename(&other, &path).unwrap();
    assert_eq!(Stamp::of(&file).unwrap(), new);
    assert_ne!(Stamp::from(&path.metadata().unwrap()), new);
}

#[test]
#[allow(unsafe_code, reason = "a descriptor that cannot be closed")]
fn closing_reports_its_error() {
    close(tempfile::tempfile().unwrap()).unwrap();
    // SAFETY: no file can have this number, so nobody else's is closed.
    let error = close(unsafe { File::from_raw_fd(i32::MAX) }).unwrap_err();
    assert_eq!(error.raw_os_error(), Some(libc::EBADF));
}

#[test]
fn a_folder_is_synced_where_that_is_possible() {
    let folder = tempfile::tempdir().unwrap();
    sync_folder(folder.path()).unwrap();
    sync_folder("".as_ref()).unwrap();
    assert!(sync_folder(&folder.path().join("absent")).is_err());
    if cfg!(target_os = "linux") {
        assert!(File::open("/proc").unwrap().sync_all().is_err());
        sync_folder("/proc".as_ref()).unwrap();
    }
}
