//! Output appears whole or not at all, and mistakes show before the work.

use std::fs;
use std::io::Error;
use std::path::Path;

use crossalign_formats::{Destination, Format, Staged, WriteError, read};
use num_bigint::BigInt;
use tempfile::tempdir;

use crate::array;

fn stage(path: &Path, text: &str) -> Staged {
    let destination = Destination::create(path).unwrap();
    destination.stage(|out| out.write_all(text.as_bytes())).unwrap()
}

fn entries(folder: impl AsRef<Path>) -> usize {
    fs::read_dir(folder).unwrap().count()
}

#[test]
fn mistakes_are_found_early() {
    let folder = tempdir().unwrap();
    let create = |name| Destination::create(&folder.path().join(name));
    assert!(matches!(create("absent/a.csv"), Err(WriteError::MissingFolder { .. })));
    assert!(matches!(create("absent/"), Err(WriteError::IsFolder { .. })));
    assert!(matches!(Destination::create(folder.path()), Err(WriteError::IsFolder { .. })));

    let _pending = create("a.csv").unwrap();
    assert_eq!(entries(&folder), 0);

    let file = fs::File::create(folder.path().join("a.csv")).unwrap();
    let mut permissions = file.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    file.set_permissions(permissions).unwrap();
    assert!(matches!(create("a.csv"), Err(WriteError::ReadOnly { .. })));
}

#[test]
fn only_a_commit_changes_the_file() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.npy");
    fs::write(&path, "old").unwrap();
    let create = || Destination::create(&path).unwrap();

    drop(stage(&path, "new"));
    let failed = create().stage(|out| out.write_all(&[0; 100_000]).and(Err(Error::other("full"))));
    let refused = create().stage_array(&array(&[], [BigInt::from(u128::MAX)]), Format::Npy);
    for error in [failed.unwrap_err(), refused.unwrap_err()] {
        assert!(error.to_string().contains("a.npy"));
    }
    assert_eq!((fs::read(&path).unwrap(), entries(&folder)), (b"old".into(), 1));

    stage(&path, "new").commit().unwrap();
    assert_eq!((fs::read(&path).unwrap(), entries(&folder)), (b"new".into(), 1));
}

#[cfg(unix)]
mod unix {
    use std::io::Read;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
    use std::process::Command;

    use super::*;

    fn mode(path: &Path) -> u32 {
        fs::metadata(path).unwrap().permissions().mode() & 0o777
    }

    #[test]
    fn links_and_permissions_survive() {
        let folder = tempdir().unwrap();
        let [link, file, plain] = ["link", "file", "plain"].map(|name| folder.path().join(name));
        symlink("file", &link).unwrap();
        fs::write(&plain, "").unwrap();

        stage(&link, "first").commit().unwrap();
        assert_eq!(mode(&file), mode(&plain));

        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        stage(&link, "second").commit().unwrap();
        assert!(link.is_symlink());
        assert_eq!((fs::read(&file).unwrap(), mode(&file)), (b"second".into(), 0o640));
    }

    #[test]
    fn a_mapped_input_outlives_its_replacement() {
        let folder = tempdir().unwrap();
        let path = folder.path().join("a.npy");
        let matrix = array(&[2, 2], 0..4);
        let staged = Destination::create(&path).unwrap().stage_array(&matrix, Format::Npy);
        staged.unwrap().commit().unwrap();
        let input = read(&path).unwrap();
        stage(&path, "").commit().unwrap();
        assert_eq!(input.array, matrix);
    }

    #[test]
    fn a_named_pipe_is_written_and_not_replaced() {
        let folder = tempdir().unwrap();
        let path = folder.path().join("pipe");
        assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
        // Open at both ends, so that neither side waits for the other.
        let mut pipe = fs::File::options().read(true).write(true).open(&path).unwrap();
        stage(&path, "1\n").commit().unwrap();
        assert!(fs::metadata(&path).unwrap().file_type().is_fifo());
        let mut received = [0; 2];
        pipe.read_exact(&mut received).unwrap();
        assert_eq!(&received, b"1\n");
    }

    #[test]
    fn a_descriptor_redirected_to_a_file_is_appended_to() {
        let folder = tempdir().unwrap();
        let path = folder.path().join("log");
        fs::write(&path, "old ").unwrap();
        let log = fs::File::options().append(true).open(&path).unwrap();
        stage(format!("/dev/fd/{}", log.as_raw_fd()).as_ref(), "new").commit().unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"old new");
    }
}
