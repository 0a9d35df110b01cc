//! A scratch folder, the command under test, and the peers' environments.

use std::cell::Cell;
use std::fs::{self, File};
use std::path::{Path, PathBuf, absolute};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use crossalign_testkit::mpirun_here;
use serde_json::Value;
use tempfile::TempDir;

use crate::process::{Running, Usage};
use crate::report::Report;

/// Another library, in an environment of its own under `target/peers`.
pub struct Peer {
    python: PathBuf,
    pub version: String,
}

impl Peer {
    /// Installs `packages`, the first of which is the peer.
    pub fn install(name: &str, packages: &str) -> Result<Self> {
        let folder = absolute(Path::new("target/peers").join(name))?;
        let python = folder.join("bin/python");
        if !python.exists() {
            output(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        }
        output(
            Command::new(&python)
                .args(["-m", "pip", "install", "--quiet"])
                .args(packages.split(' ')),
        )?;
        let package = packages.split([' ', '=', '@']).next().unwrap_or_default();
        let version = format!("import importlib.metadata as m; print(m.version('{package}'))");
        Ok(Self { version: output(Command::new(&python).args(["-c", &version]))?, python })
    }
}

fn output(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output()?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}

pub struct Lab {
    folder: TempDir,
    pub numpy: Peer,
    /// If set, the command runs on so many ranks under `mpirun`.
    pub ranks: Cell<Option<usize>>,
    /// If set, the command must use this back end.
    pub kernel: Cell<Option<&'static str>>,
}

impl Lab {
    pub fn new() -> Result<Self> {
        Ok(Self {
            folder: tempfile::tempdir_in(absolute("target")?)?,
            numpy: Peer::install("numpy", "numpy")?,
            ranks: Cell::new(None),
            kernel: Cell::new(None),
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs a command of `peers.py`, after any `wrapper`, and gives its seconds.
    pub fn script(&self, wrapper: &[&str], peer: &Peer, line: &str) -> Result<f64> {
        let mut command = Command::new("env");
        // The BLAS must choose its own best kernel, and keep to one thread.
        command.args([
            "-u",
            "OPENBLAS_CORETYPE",
            "-u",
            "OPENBLAS_L2_SIZE",
            "OPENBLAS_NUM_THREADS=1",
        ]);
        command
            .args(wrapper)
            .arg(&peer.python)
            .arg(absolute("benches/peers.py")?)
            .args(line.split(' '));
        Ok(output(command.current_dir(&self.folder))?.lines().last().unwrap_or_default().parse()?)
    }

    pub fn input(&self, name: &str, shape: &str, dtype: &str) -> Result<()> {
        self.script(&[], &self.numpy, &format!("make {name}.npy {shape} {dtype}")).map(drop)
    }

    /// Makes `a.npy` and `b.npy`.
    pub fn inputs(&self, shapes: [&str; 2], dtype: &str) -> Result<()> {
        ["a", "b"]
            .into_iter()
            .zip(shapes)
            .try_for_each(|(name, shape)| self.input(name, shape, dtype))
    }

    pub fn squares(&self, side: usize, dtype: &str) -> Result<()> {
        self.inputs([format!("{side}x{side}").as_str(); 2], dtype)
    }

    /// The CPU seconds of NumPy's float64 product of the inputs.
    pub fn unit(&self) -> Result<f64> {
        self.script(&[], &self.numpy, "numpy a.npy b.npy")
    }

    /// Starts the command, which says what it has to say in the file `log`.
    pub fn start(&self, line: &str, log: &str) -> Result<Running> {
        let program = std::env::current_exe()?.with_file_name("crossalign");
        let mut command = Command::new(&program);
        if let Some(ranks) = self.ranks.get() {
            command = mpirun_here(ranks);
            command.arg(program);
        }
        command
            .envs(self.kernel.get().map(|name| ("CROSSALIGN_KERNEL", name)))
            .args(line.split_whitespace())
            .current_dir(&self.folder)
            .stderr(File::create(self.path(log))?);
        Ok(Running::start(&mut command)?)
    }

    pub fn run(&self, line: &str) -> Result<Usage> {
        self.start(line, "log")?
            .finish()
            .with_context(|| fs::read_to_string(self.path("log")).unwrap_or_default())
    }

    /// Runs a command that gives the inputs' product, checks that, and gives the report too.
    pub fn product(&self, line: &str) -> Result<(Usage, Report)> {
        let usage = self.run(&format!("{line} -o c.npy --report report.json"))?;
        let report: Value = serde_json::from_slice(&fs::read(self.path("report.json"))?)?;
        self.script(
            &[],
            &self.numpy,
            &format!("check a.npy b.npy c.npy {}", report["error_bound"]),
        )?;
        fs::remove_file(self.path("c.npy"))?;
        Ok((usage, Report(report)))
    }

    /// Measures the second of two runs, so that its pages are as warm as NumPy's: a virtual machine
    /// may hand idle memory back to its host, and takes seconds for each gigabyte that it fetches again.
    pub fn multiply(&self, flags: &str) -> Result<(Usage, Report)> {
        let line = format!("multiply a.npy b.npy {flags}");
        self.run(&format!("{line} -o c.npy"))?;
        fs::remove_file(self.path("c.npy"))?;
        self.product(&line)
    }
}

/// The CPU seconds that `work` takes on one thread.
pub fn on_one_thread(work: impl FnOnce() + Send) -> Result<f64> {
    let clock = || {
        let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
        time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
    };
    Ok(rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
        let start = clock();
        work();
        clock() - start
    }))
}
