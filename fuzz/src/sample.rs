//! A copy of the stored sample cluster, with real servers in this process on loopback.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::mpsc::channel;
use std::sync::{Arc, Once};
use std::time::Duration;

use crossalign_cluster::{Cluster, Daemon, DaemonOptions, Identity, Services};
use crossalign_grpc::wire::{call, reply};
use crossalign_grpc::{self as grpc, Credentials, Handler, Network};
use crossalign_lookup::open_service;
use crossalign_store::{Limits, Owner, Store, files, record};
use crossalign_transport::Failure;
use signal_hook::consts::SIGPIPE;
use tempfile::TempDir;

const LIMITS: Limits = Limits {
    job_size: 1 << 20,
    disk_per_party: 1 << 26,
    jobs: 1000,
    keep: Duration::from_secs(u32::MAX as u64),
};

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
            files::private_top_folder(files::folder_of(&copy))
                .expect("the scratch folder has room");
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

    /// Starts the three servers, and gives what handles the calls of the first.
    pub(crate) fn start(&mut self) -> Arc<Services> {
        let cluster = Cluster::load(self.path("c/cluster.toml")).expect("the sample is sound");
        for server in 0..3 {
            let identity = Identity::load(self.path(&format!("c/server-{}", server + 1)))
                .expect("the sample is sound");
            let mut options = DaemonOptions::new(&cluster, &identity);
            (options.limits, self.ports[server]) = (LIMITS, None);
            self.daemons
                .push(Daemon::start(options, Some(open_service)).expect("the sample is sound"));
        }
        self.daemons[0].services.upgrade().expect("it is running")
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
        self.0.peers().credentials().cluster.digest().0.into()
    }

    /// Has this server take up a store, without listening; `None` if it will not.
    pub(crate) fn serve(&self, store: &Path) -> Option<Services> {
        let credentials = self.0.peers().credentials();
        let member = credentials.member();
        let owner = Owner {
            certificate: member.certificate_digest().into(),
            key: Some(member.key().into()),
        };
        Services::open(
            self.0.peers(),
            Store::open(store, owner, LIMITS).ok()?,
            Some(open_service),
            (),
        )
        .ok()
    }

    /// Hands a call straight to a server, which is many times as quick as the network.
    pub(crate) fn hand(&self, server: &Services, call: call::Kind) -> Option<reply::Kind> {
        server.handle(self.0.peers().credentials().member(), call).ok()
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
