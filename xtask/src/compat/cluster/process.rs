//! A run of the command, which has a time limit and never outlives its handle.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

const PATIENCE: Duration = Duration::from_secs(60);

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> Result<bool>) -> Result<()> {
    let start = Instant::now();
    while !is_so()? {
        ensure!(start.elapsed() < PATIENCE, "waited {PATIENCE:?} for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(())
}

pub struct Process {
    child: Child,
    line: String,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    /// Starts `program` in `folder`. Its output goes to the files `{log}.out` and `{log}.err` there,
    /// since a pipe that nobody reads would stall it.
    pub fn start(program: &Path, arguments: &str, folder: &Path, log: &str) -> Result<Self> {
        let line = format!("{} {arguments}", program.display());
        let [stdout, stderr] = ["out", "err"].map(|kind| folder.join(format!("{log}.{kind}")));
        let child = Command::new(program)
            .args(arguments.split_whitespace())
            .current_dir(folder)
            .stdin(Stdio::null())
            .stdout(File::create(&stdout)?)
            .stderr(File::create(&stderr)?)
            .spawn()
            .with_context(|| format!("cannot start `{line}`"))?;
        Ok(Self { child, line, stdout, stderr })
    }

    pub fn has_ended(&mut self) -> Result<bool> {
        Ok(self.child.try_wait()?.is_some())
    }

    /// Waits for it to end with this exit status, and gives its standard output.
    pub fn finish(mut self, expected: i32) -> Result<String> {
        let ended = wait_until("it to end", || self.has_ended()).and_then(|()| {
            let status = self.child.wait()?;
            ensure!(
                status.code() == Some(expected),
                "expected exit status {expected}, got {status}"
            );
            Ok(())
        });
        let stderr = fs::read_to_string(&self.stderr)?;
        ended.with_context(|| format!("`{}` said:\n{stderr}", self.line))?;
        Ok(fs::read_to_string(&self.stdout)?)
    }

    /// Stops a server as an operator would, with SIGTERM.
    pub fn stop(mut self) -> Result<()> {
        // Until it is waited for, no other process can have its id.
        ensure!(!self.has_ended()?, "`{}` had ended by itself", self.line);
        Command::new("sh").args(["-c", &format!("kill {}", self.child.id())]).status()?;
        self.finish(0).map(drop)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
