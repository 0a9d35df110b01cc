//! A trial cluster whose servers can be killed, frozen and started again.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::TcpListener;
use std::ops::Deref;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::{Folder, Run};

/// Far longer than anything here takes, so that a hang fails its test.
const DEADLINE: Duration = Duration::from_secs(120);
const PORTS_EACH: usize = 20;

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < DEADLINE, "gave up waiting until {what}");
        sleep(Duration::from_millis(5));
    }
}

/// Every file and folder under `path`, and itself.
pub fn walk(path: &Path) -> Vec<PathBuf> {
    let inside = fs::read_dir(path).into_iter().flatten().flatten().flat_map(|it| walk(&it.path()));
    [path.into()].into_iter().chain(inside).collect()
}

pub fn copy(from: &Path, to: &Path) {
    for path in walk(from) {
        let copy = to.join(path.strip_prefix(from).unwrap());
        if path.is_dir() {
            fs::create_dir_all(copy).unwrap();
        } else {
            fs::copy(path, &copy).unwrap();
            fs::set_permissions(copy, fs::Permissions::from_mode(0o600)).unwrap();
        }
    }
}

/// Changes a file as a failing disk would: in place, and without a trace in its time.
pub fn alter(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let (mut bytes, time) = (fs::read(path).unwrap(), path.metadata().unwrap().modified().unwrap());
    change(&mut bytes);
    let mut file = File::options().write(true).open(path).unwrap();
    std::io::Write::write_all(&mut file, &bytes).unwrap();
    file.set_len(bytes.len() as u64).and_then(|()| file.set_modified(time)).unwrap();
}

/// The first of some free ports, below those that the system hands out by itself.
pub fn free_ports() -> usize {
    static TAKEN: AtomicUsize = AtomicUsize::new(0);
    let next = || (std::process::id() as usize * 97 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 600;
    let is_free = |port| TcpListener::bind(("127.0.0.1", port as u16)).is_ok();
    let mut bases = (0..600).map(|_| 20_000 + PORTS_EACH * next());
    bases.find(|&base| (base..base + PORTS_EACH).all(is_free)).unwrap()
}

/// A process that is ended when it is dropped.
pub struct Process {
    child: Child,
    output: [PathBuf; 2],
}

impl Process {
    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.output[1]).unwrap()).into_owned()
    }

    #[cfg(all(target_os = "linux", feature = "pir"))]
    pub fn has_tcp_connection(&self) -> bool {
        let table = fs::read_to_string("/proc/net/tcp").unwrap();
        let sockets: Vec<_> = table.lines().filter_map(|it| it.split_whitespace().nth(9)).collect();
        let open = fs::read_dir(format!("/proc/{}/fd", self.child.id())).unwrap().flatten();
        let mut targets = open.filter_map(|it| fs::read_link(it.path()).ok());
        targets
            .any(|it| sockets.iter().any(|inode| it.as_os_str() == &*format!("socket:[{inode}]")))
    }

    fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    #[track_caller]
    pub fn until_it_says(&mut self, words: &str) {
        wait_until(words, || self.status().is_some() || self.log().contains(words));
        assert!(self.log().contains(words), "no `{words}` in: {}", self.log());
    }

    pub fn finish(mut self) -> Run {
        wait_until("the command ends", || self.status().is_some());
        let stdout = String::from_utf8_lossy(&fs::read(&self.output[0]).unwrap()).into_owned();
        Run { status: self.status().unwrap().code(), stdout, stderr: self.log() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub(crate) struct Trial {
    running: BTreeMap<usize, Process>,
    folder: Folder,
    pub base_port: usize,
    commands: AtomicUsize,
}

impl Deref for Trial {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}

impl Trial {
    pub fn empty() -> Self {
        Self {
            running: BTreeMap::new(),
            folder: Folder::new(),
            base_port: free_ports(),
            commands: 0.into(),
        }
    }

    /// A cluster in `c/`, with no server running.
    pub fn init(servers: usize, flags: &str) -> Self {
        let trial = Self::empty();
        trial
            .run(&format!(
                "cluster init c --servers {servers} --base-port {} {flags}",
                trial.base_port
            ))
            .succeeds();
        trial
    }

    pub fn running(servers: usize) -> Self {
        let mut trial = Self::init(servers, "");
        trial.start(1..=servers, "");
        trial
    }

    /// Starts a command after some shell lines. On Linux it ends with this thread, come what may.
    pub fn spawn_after(&self, shell: &str, line: &str) -> Process {
        let number = self.commands.fetch_add(1, Ordering::Relaxed);
        let output = ["out", "err"].map(|stream| self.path(&format!("{number}.{stream}")));
        let tie = "command -v setpriv >/dev/null && set -- setpriv --pdeathsig KILL \"$@\"";
        let child = Command::new("sh")
            .args([
                "-c",
                &format!("{shell}\n{tie}\nexec \"$@\""),
                "sh",
                env!("CARGO_BIN_EXE_crossalign"),
            ])
            .args(line.split_whitespace())
            .current_dir(self.path(""))
            .stdin(Stdio::null())
            .stdout(File::create(&output[0]).unwrap())
            .stderr(File::create(&output[1]).unwrap())
            .spawn();
        Process { child: child.unwrap(), output }
    }

    pub fn spawn(&self, line: &str) -> Process {
        self.spawn_after("", line)
    }

    pub fn run(&self, line: &str) -> Run {
        self.spawn(line).finish()
    }

    pub fn start(&mut self, servers: impl IntoIterator<Item = usize>, flags: &str) {
        self.start_after("", servers, flags);
    }

    pub fn start_after(
        &mut self,
        shell: &str,
        servers: impl IntoIterator<Item = usize>,
        flags: &str,
    ) {
        let cluster = if flags.contains("--cluster") { "" } else { "--cluster c/cluster.toml" };
        for server in servers {
            self.running.remove(&server);
            let mut process = self.spawn_after(
                shell,
                &format!("serve {cluster} --identity c/server-{server} {flags}"),
            );
            process.until_it_says("listening");
            self.running.insert(server, process);
        }
    }

    pub fn server(&mut self, server: usize) -> &mut Process {
        self.running.get_mut(&server).unwrap()
    }

    /// As `kill -9` does.
    pub fn kill(&mut self, servers: impl IntoIterator<Item = usize>) {
        servers.into_iter().for_each(|server| drop(self.running.remove(&server)));
    }

    pub fn terminate(&mut self, server: usize) -> Run {
        self.server(server).signal(Signal::TERM);
        self.running.remove(&server).unwrap().finish()
    }

    /// Sends SIGHUP, and waits until each has logged these `words` once more.
    pub fn reload(&mut self, servers: impl IntoIterator<Item = usize>, words: &str) {
        for server in servers {
            let process = self.server(server);
            let before = process.log().matches(words).count();
            process.signal(Signal::HUP);
            wait_until(words, || process.log().matches(words).count() > before);
        }
    }

    pub fn freeze(&mut self, server: usize) {
        self.server(server).signal(Signal::STOP);
    }

    pub fn thaw(&mut self, server: usize) {
        self.server(server).signal(Signal::CONT);
    }

    /// Runs a command as a member of the cluster.
    pub fn by(&self, member: &str, line: &str) -> Run {
        self.run(&Self::line_of(member, line))
    }

    pub fn line_of(member: &str, line: &str) -> String {
        format!("{line} --cluster c/cluster.toml --identity c/{member}")
    }

    /// Makes `job.toml`, for two square matrices of integers.
    pub fn job(&self, side: usize, flags: &str) -> Run {
        let source = |name| format!("--source {name}={side}x{side},int64,1000");
        let (alice, bob) = (source("alice"), source("bob"));
        self.run(&format!(
            "job new --cluster c/cluster.toml {alice} {bob} --master carol -o job.toml {flags}"
        ))
    }

    pub fn share(&self, source: &str, file: &str) -> Run {
        self.run(&format!("share job.toml {file} --identity c/{source}"))
    }

    pub fn share_both(&self) {
        self.share("alice", "a.csv").succeeds();
        self.share("bob", "b.csv").succeeds();
    }

    pub fn collect(&self, flags: &str) -> Run {
        self.run(&format!("collect job.toml --identity c/carol {flags}"))
    }

    /// Replaces `a.csv` and `b.csv` with matrices of many panels, and gives their product.
    pub fn enlarge(&self, side: usize) -> String {
        let csv = |entry: &dyn Fn(usize, usize) -> usize| -> String {
            let row =
                |i| (0..side).map(|j| entry(i, j).to_string()).collect::<Vec<_>>().join(",") + "\n";
            (0..side).map(row).collect()
        };
        let a = |i: usize, j: usize| (7 + 31 * i + 17 * j + i * j) % 997;
        self.write("a.csv", csv(&a));
        // B moves each column along by one, and triples it.
        self.write("b.csv", csv(&|i, j| 3 * usize::from(i == (j + 1) % side)));
        csv(&|i, j| 3 * a(i, (j + 1) % side))
    }

    /// The files of a server's jobs whose names hold `part`.
    pub fn stored(&self, server: usize, part: &str) -> Vec<PathBuf> {
        self.kept(server, "jobs", part)
    }

    pub fn kept(&self, server: usize, kind: &str, part: &str) -> Vec<PathBuf> {
        let list = |folder: PathBuf| {
            fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
        };
        let files = list(self.path(&format!("c/server-{server}/store/{kind}"))).flat_map(list);
        files.filter(|path| path.file_name().unwrap().to_string_lossy().contains(part)).collect()
    }
}
