//! Which servers count as alive: on slow lines, when frozen, and behind names.

mod addresses;
mod silence;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, SystemTime};

use crossalign_grpc::wire::{JobCall, Nothing, Sealed, call, reply};
use crossalign_grpc::{Credentials, Handler, Listener, MemberKey, Members, Network, Refused};

const PANEL: usize = 256 << 10;
/// Only a test that has failed waits this long.
const LONG: Duration = Duration::from_secs(60);

/// Answers a greeting with a panel, and all else with next to nothing.
struct Answering;

impl Handler for Answering {
    fn handle(
        &self,
        _: &crossalign_grpc::Member,
        call: call::Kind,
    ) -> Result<reply::Kind, Refused> {
        let size = if matches!(call, call::Kind::Hello(_)) { PANEL } else { 0 };
        Ok(reply::Kind::Sealed(Sealed { ciphertext: vec![0; size].into(), ..Sealed::default() }))
    }
}

fn download() -> call::Kind {
    call::Kind::Hello(Nothing {})
}

fn upload(size: usize) -> call::Kind {
    call::Kind::Job(JobCall { description: vec![0; size].into(), ..JobCall::default() })
}

fn generate(name: &str, address: Option<&str>) -> Result<Arc<MemberKey>, String> {
    let (folder, expires) = (tempfile::tempdir().unwrap(), SystemTime::now() + 60 * LONG);
    MemberKey::generate(name, address, expires, folder.path())
        .map(Arc::new)
        .map_err(|it| it.to_string())
}

/// Running servers, and a party that they know.
struct Servers {
    listeners: Vec<(Listener, Network)>,
    cluster: Arc<Members>,
    party: Arc<MemberKey>,
}

impl Servers {
    fn start(count: usize, listen: &str) -> Self {
        let server = |n| generate(&format!("server-{n}"), Some(&format!("127.0.0.1:{n}"))).unwrap();
        let servers: Vec<_> = (1..=count).map(server).collect();
        let party = generate("alice", None).unwrap();
        let members = servers.iter().chain([&party]).map(|it| it.member().clone()).collect();
        let cluster = Arc::new(Members::new(members, None).unwrap());
        let listen = |identity| {
            let network =
                Network::new(Credentials::new(cluster.clone(), identity).unwrap()).unwrap();
            (Listener::start(network.peers(), listen, Arc::new(Answering)).unwrap(), network)
        };
        Self { listeners: servers.into_iter().map(listen).collect(), cluster, party }
    }

    fn address(&self, server: usize) -> SocketAddr {
        self.listeners[server].0.address()
    }

    /// The party's credentials, from a cluster file that gives the servers these addresses.
    fn known_as(&self, addresses: &[impl ToString]) -> Arc<Credentials> {
        let mut text = self.cluster.to_toml();
        for (n, address) in (1..).zip(addresses) {
            text =
                text.replace(&format!("\"127.0.0.1:{n}\""), &format!("{:?}", address.to_string()));
        }
        let cluster = Members::parse(&text, "cluster.toml".as_ref()).unwrap();
        Credentials::new(cluster.into(), self.party.clone()).unwrap()
    }
}

/// A call under way.
struct Pending(Receiver<Result<(), String>>);

impl Pending {
    fn outcome(self) -> Result<(), String> {
        self.0.recv_timeout(LONG).unwrap()
    }
}

fn send(network: &Network, to: usize, call: call::Kind) -> Pending {
    let (sender, outcome) = channel();
    network
        .peers()
        .call(to, call, move |it| _ = sender.send(it.map(drop).map_err(|it| it.to_string())));
    Pending(outcome)
}
