//! A run of the command, which has a time limit and never outlives its handle.

use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpListener};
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

pub fn is_free(port: u16) -> bool {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok()
}

/// A port after which five are free. The system gives these to no outgoing connection, and the
/// tests use others, so they stay free while a server is stopped.
pub fn free_ports(skipped: u32) -> Result<u16> {
    let mut bases =
        (skipped..200).map(|step| 18_000 + 10 * ((std::process::id() + step) % 200) as u16);
    bases.find(|base| (1..=5).all(|server| is_free(base + server))).context("no ports are free")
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

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// What it has written to standard error.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap_or_default()).into()
    }

    /// Waits for it to end, and gives its exit status and its standard output.
    pub fn outcome(&mut self) -> Result<(Option<i32>, String)> {
        wait_until("it to end", || self.has_ended()).with_context(|| self.story())?;
        Ok((self.child.wait()?.code(), fs::read_to_string(&self.stdout)?))
    }

    pub fn story(&self) -> String {
        format!("`{}` said:\n{}", self.line, self.log())
    }

    /// Sends it a signal, such as `HUP`.
    pub fn signal(&mut self, name: &str) -> Result<()> {
        // Until it is waited for, no other process can have its id.
        ensure!(!self.has_ended()?, "it had ended by itself; {}", self.story());
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status()?;
        Ok(())
    }

    /// Waits for it to end with this exit status, and gives its standard output.
    pub fn finish(mut self, expected: i32) -> Result<String> {
        let (status, printed) = self.outcome()?;
        ensure!(
            status == Some(expected),
            "expected exit status {expected}, got {status:?}; {}",
            self.story()
        );
        Ok(printed)
    }

    /// Stops a server as an operator would, with SIGTERM.
    pub fn stop(mut self) -> Result<()> {
        self.signal("TERM")?;
        self.finish(0).map(drop)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
