//! What a forked child keeps.
#![allow(unsafe_code, reason = "the tests fork")]

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossalign_fs::{CloseOnFork, Lock};
use tempfile::NamedTempFile;

/// One test's child would hold another's descriptors.
pub fn alone() -> MutexGuard<'static, ()> {
    static FORKING: Mutex<()> = Mutex::new(());
    FORKING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A child that has passed its check, and lives until this is dropped.
struct Child(libc::pid_t);

impl Child {
    fn after(check: impl FnOnce() -> bool) -> Self {
        let (mut reader, mut writer) = std::io::pipe().unwrap();
        // SAFETY: the child makes only async-signal-safe calls, and never returns.
        let id = unsafe { libc::fork() };
        if id == 0 {
            let _ = writer.write(&[check().into()]);
            loop {
                // SAFETY: `pause` has no preconditions.
                unsafe { libc::pause() };
            }
        }
        assert!(id > 0);
        drop(writer);
        let (child, mut passed) = (Self(id), [0]);
        reader.read_exact(&mut passed).unwrap();
        assert_eq!(passed, [1]);
        child
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // SAFETY: the process is this test's own child, and has not been waited for.
        unsafe {
            libc::kill(self.0, libc::SIGKILL);
            libc::waitpid(self.0, std::ptr::null_mut(), 0);
        }
    }
}

fn open(file: &NamedTempFile) -> File {
    File::open(file).unwrap()
}

fn is_free(file: &NamedTempFile) -> bool {
    Lock::try_exclusive(open(file)).unwrap().is_some()
}

#[test]
fn a_child_does_not_keep_a_guarded_socket() {
    let _alone = alone();
    let (mut near, mut far) = UnixStream::pair().unwrap();
    let guard = CloseOnFork::new(&near);
    let _child = Child::after(|| {
        // SAFETY: reading a descriptor's flags changes nothing.
        let flags = unsafe { libc::fcntl(near.as_raw_fd(), libc::F_GETFD) };
        flags == libc::FD_CLOEXEC && near.write(b"child").is_err()
    });
    near.write_all(b"parent").unwrap();
    drop(guard);
    drop(near);
    let mut received = String::new();
    far.set_nonblocking(true).unwrap();
    far.read_to_string(&mut received).unwrap();
    assert_eq!(received, "parent");
}

#[test]
fn a_child_keeps_what_is_no_longer_guarded() {
    let _alone = alone();
    let (mut near, _far) = UnixStream::pair().unwrap();
    drop(CloseOnFork::new(&near));
    Child::after(|| near.write(b"child").is_ok());
}

#[test]
fn a_child_neither_releases_a_lock_nor_holds_it() {
    let _alone = alone();
    let file = NamedTempFile::new().unwrap();
    let mut lock = Some(Lock::exclusive(open(&file)).unwrap());
    let _dropping = Child::after(|| lock.take().is_some());
    let _keeping = Child::after(|| true);
    assert!(!is_free(&file));
    drop(lock);
    assert!(is_free(&file));
}

#[test]
fn a_lock_is_released_though_its_descriptor_has_a_copy() {
    let _alone = alone();
    let file = NamedTempFile::new().unwrap();
    let opened = open(&file);
    let _child = Child::after(|| true);
    drop(Lock::exclusive(opened).unwrap());
    assert!(is_free(&file));
}

#[test]
fn shared_locks_exclude_only_an_exclusive_one() {
    let file = NamedTempFile::new().unwrap();
    let locks = [(); 2].map(|()| Lock::shared(open(&file)).unwrap());
    assert!(locks[0].file().metadata().is_ok() && !is_free(&file));
    drop(locks);
    assert!(is_free(&file));
}
