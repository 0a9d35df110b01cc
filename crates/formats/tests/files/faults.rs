//! Output when the system fails late. A seccomp filter stands in for NFS and for mounts, because it
//! needs no rights and binds one thread.

use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{fs, io, thread};

use crossalign_formats::{Destination, WriteError, confirm_stdout};
use libc::{
    EBUSY, EDQUOT, EIO, EPERM, EXDEV, SYS_close, SYS_fdatasync, SYS_fsync, c_int, c_long, c_ulong,
};
use tempfile::tempdir;

/// Runs `work` on a thread where each of these system calls fails with its error number.
#[allow(unsafe_code, reason = "system calls")]
fn failing<T: Send>(calls: &[(c_long, c_int)], work: impl FnOnce() -> T + Send) -> T {
    let step = |code: u32, k, jf| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = vec![step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0)];
    for &(call, error) in calls {
        steps.push(step(libc::BPF_JMP | libc::BPF_JEQ, call as u32, 1));
        steps.push(step(libc::BPF_RET, libc::SECCOMP_RET_ERRNO | error as u32, 0));
    }
    steps.push(step(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0));
    let filtered = move || {
        let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
        let [on, unused, mode]: [c_ulong; 3] = [1, 0, libc::SECCOMP_MODE_FILTER.into()];
        // SAFETY: the kernel copies the program, which lives through the call.
        let installed = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused) == 0
                && libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) == 0
        };
        assert!(installed, "no seccomp filter: {}", io::Error::last_os_error());
        work()
    };
    thread::scope(|scope| scope.spawn(filtered).join().unwrap())
}

fn save(path: &Path, text: &str, calls: &[(c_long, c_int)]) -> Result<(), WriteError> {
    let destination = Destination::create(path).unwrap();
    failing(calls, || destination.stage(|out| out.write_all(text.as_bytes()))?.commit())
}

fn contents(folder: impl AsRef<Path>) -> Vec<String> {
    let files = fs::read_dir(folder).unwrap();
    files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect()
}

#[test]
fn a_file_that_fails_to_close_is_not_put_in_place() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.csv");
    let message = save(&path, "new", &[(SYS_close, EDQUOT)]).unwrap_err().to_string();
    assert!(message.contains("a.csv") && message.contains("uota"), "{message}");
    assert!(contents(&folder).is_empty());

    fs::write(&path, "old").unwrap();
    save(&path, "new", &[(SYS_close, EDQUOT)]).unwrap_err();
    assert_eq!(contents(&folder), ["old"]);
}

#[test]
fn a_stream_that_fails_to_close_is_reported() {
    let file = tempfile::tempfile().unwrap();
    let descriptor = format!("/dev/fd/{}", file.as_raw_fd());
    for path in ["/dev/stdout", "/dev/stderr", "/dev/null", &descriptor] {
        assert!(save(path.as_ref(), "", &[(SYS_close, EDQUOT)]).is_err(), "{path}");
        save(path.as_ref(), "", &[]).unwrap();
    }
    let confirmed = failing(&[(SYS_close, EDQUOT)], confirm_stdout);
    assert!(matches!(confirmed, Err(WriteError::Stream { .. })));
    confirm_stdout().unwrap();
}

#[test]
fn only_a_replacement_is_synced() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.csv");
    let syncs = [(SYS_fdatasync, EIO), (SYS_fsync, EIO)];
    save(&path, "old", &syncs).unwrap();
    for sync in syncs {
        save(&path, "new", &[sync]).unwrap_err();
    }
}

fn renames(error: c_int) -> Vec<(c_long, c_int)> {
    let calls = cfg_select! {
        target_arch = "x86_64" => { [libc::SYS_rename, libc::SYS_renameat, libc::SYS_renameat2] }
        // `renameat`, which the libc crate does not name on every target.
        _ => { [38, libc::SYS_renameat2] }
    };
    calls.map(|call| (call, error)).into()
}

#[test]
fn a_file_that_cannot_be_renamed_over_is_overwritten() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.csv");
    for error in [EBUSY, EXDEV, EPERM] {
        fs::write(&path, "old and longer").unwrap();
        let inode = fs::metadata(&path).unwrap().ino();
        save(&path, "new", &renames(error)).unwrap();
        assert_eq!(contents(&folder), ["new"]);
        assert_eq!(fs::metadata(&path).unwrap().ino(), inode);
    }
    save(&path, "newer", &renames(EIO)).unwrap_err();
    assert_eq!(contents(&folder), ["new"]);
}

#[test]
fn a_failed_overwrite_leaves_nothing_that_passes_for_a_result() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.csv");
    fs::write(&path, "old").unwrap();
    let staged = Destination::create(&path).unwrap().stage(|out| out.write_all(b"new")).unwrap();
    let calls = [renames(EBUSY), vec![(SYS_close, EDQUOT)]].concat();
    let message = failing(&calls, || staged.commit()).unwrap_err().to_string();
    assert!(message.contains("is now empty"), "{message}");
    assert_eq!(contents(&folder), [""]);
}
