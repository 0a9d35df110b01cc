//! A copy of the stored sample cluster, with real servers in this process on loopback.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::mpsc::channel;
use std::sync::{Arc, Once};
use std::time::Duration;

use crossalign::cluster::{Cluster, Daemon, Identity};
use crossalign_grpc::wire::{call, reply};
use crossalign_grpc::{self as grpc, Credentials, Network};
use crossalign_store::{files, record};
use crossalign_transport::Failure;
use signal_hook::consts::SIGPIPE;
use tempfile::TempDir;

/// A new folder, in memory where the system has such a place.
pub(crate) fn scratch() -> TempDir {
    tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .expect("there is a place for temporary files")
}

/// Every file under a folder, in a fixed order.
pub(crate) fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> =
        entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect();
    files.sort();
    files
}

pub(crate) struct Sample {
    daemons: Vec<Daemon>,
    folder: TempDir,
    /// Each keeps a server's port for it until it starts.
    ports: Vec<Option<TcpListener>>,
}

impl Sample {
    pub(crate) fn copy() -> Self {
        // Rust's own `main` sees to this, and libFuzzer's does not: a closed socket would end the run.
        static SURVIVES_CLOSED_SOCKETS: Once = Once::new();
        SURVIVES_CLOSED_SOCKETS
            .call_once(|| _ = signal_hook::flag::register(SIGPIPE, Arc::default()));
        let (original, folder) = (
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/cli/tests/samples/v1"),
            scratch(),
        );
        for path in files_in(&original) {
            let copy = folder.path().join(path.strip_prefix(&original).expect("it is inside"));
            files::private_folder(files::folder_of(&copy)).expect("the scratch folder has room");
            fs::copy(path, copy).expect("the scratch folder has room");
        }
        let (path, mut ports) = (folder.path().join("c/cluster.toml"), Vec::new());
        let mut text = fs::read_to_string(&path).expect("the sample has a cluster file");
        for port in 7401..=7403 {
            let holder = TcpListener::bind("127.0.0.1:0").expect("loopback has a free port");
            let address = holder.local_addr().expect("it is bound");
            text = text.replace(&format!("\"127.0.0.1:{port}\""), &format!("\"{address}\""));
            ports.push(Some(holder));
        }
        fs::write(path, text).expect("the scratch folder has room");
        Self { daemons: Vec::new(), folder, ports }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Starts a server, counted from 0, and says whether it would start.
    pub(crate) fn start(&mut self, server: usize) -> bool {
        let cluster = Cluster::load(self.path("c/cluster.toml")).expect("the sample is sound");
        let identity = Identity::load(self.path(&format!("c/server-{}", server + 1)))
            .expect("the sample is sound");
        self.ports[server] = None;
        let builder =
            Daemon::builder(&cluster, &identity).keep(Duration::from_secs(u32::MAX.into()));
        builder
            .max_job_size(1 << 20)
            .max_disk_per_party(1 << 26)
            .start()
            .map(|it| self.daemons.push(it))
            .is_ok()
    }

    pub(crate) fn caller(&self, member: &str) -> Caller {
        let cluster =
            grpc::Members::load(&self.path("c/cluster.toml")).expect("the sample is sound");
        let identity =
            grpc::MemberKey::load(&self.path("c").join(member)).expect("the sample is sound");
        let credentials =
            Credentials::new(cluster.into(), identity.into()).expect("it is a member");
        Caller(Network::new(credentials).expect("threads can start"))
    }

    /// A text field of the first server's record that has this file name.
    pub(crate) fn recorded(&self, file: &str, key: &str) -> String {
        let path =
            files_in(&self.path("c/server-1/store")).into_iter().find(|path| path.ends_with(file));
        let record: serde_json::Value = record::read(&path.expect("the sample has it"), "record")
            .expect("the sample is sound")
            .value;
        record[key].as_str().expect("it is text").into()
    }
}

pub(crate) struct Caller(Network);

impl Caller {
    pub(crate) fn cluster_digest(&self) -> Vec<u8> {
        self.0.peers().credentials.cluster.digest().0.into()
    }

    /// Calls the first server, which must reply, and without having panicked.
    pub(crate) fn call(&self, call: call::Kind) -> Option<reply::Kind> {
        let (sender, outcome) = channel();
        self.0.peers().call(0, call, move |reply| _ = sender.send(reply));
        match outcome.recv_timeout(Duration::from_secs(20)).expect("the server replies") {
            Ok(reply) => Some(reply),
            Err(Failure::Refused { reason }) if !reason.contains("see its log") => None,
            Err(failure) => panic!("{failure}"),
        }
    }
}
