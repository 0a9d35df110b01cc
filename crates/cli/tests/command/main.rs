//! The binary as its users run it.

#[cfg(all(unix, feature = "grpc"))]
mod cluster;
mod formats;
mod labels;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(all(unix, feature = "mpi"))]
mod mpi;
mod multiply;
#[cfg(feature = "pir")]
mod retrieval;
mod schemes;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

const PRODUCT: &str = "19,22\n43,50\n";

/// A folder to work in, which starts with `a.csv` and `b.csv`.
pub(crate) struct Folder(TempDir);

#[derive(Debug)]
pub(crate) struct Run {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("a.csv", "1,2\n3,4\n");
        folder.write("b.csv", "5,6\n7,8\n");
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_crossalign"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    fn prints(self, stdout: &str) -> Self {
        let run = self.succeeds();
        assert_eq!(run.stdout, stdout);
        run
    }

    #[track_caller]
    fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no `{words}` in: {}", self.stderr);
        self
    }

    #[track_caller]
    fn fails(self, status: i32, words: &str) -> Self {
        assert_eq!((self.status, self.stdout.as_str()), (Some(status), ""), "{}", self.stderr);
        self.says(words)
    }
}
