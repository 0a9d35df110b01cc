//! A server's side of the network: it admits members only, and hands their calls to a [`Handler`].

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use bytes::Bytes;
use crossalign_fs::CloseOnFork;
use prost::Message;
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{RwLock, mpsc};
use tokio::task::JoinHandle;
use tokio::time::{MissedTickBehavior, interval, sleep};
use tokio_rustls::TlsAcceptor;
use tokio_stream::wrappers::{IntervalStream, ReceiverStream};
use tokio_stream::{Stream, StreamExt};
use tonic::{Request, Response, Status};
use tonic_health::ServingStatus;
use tonic_health::server::{HealthReporter, health_reporter};
use tracing::warn;

use crate::exchange::ExchangeService;
use crate::patience::running_for;
use crate::socket::{CALL_WINDOW, CONNECTION_WINDOW, FRAME, Peer, Socket};
use crate::threads::WorkError;
use crate::wire::server_server::{SERVICE_NAME, Server};
use crate::wire::{Call, Malformed, Nothing, Reply, call, reply};
use crate::{Member, Peers, SetupError, certificate, nonce, relay, tls};

const BEAT: Duration = Duration::from_millis(500);
/// A caller's handshake may queue behind its panels for other servers. The limit is not the
/// patience, which may be endless, since strangers get this far too.
const HANDSHAKE: Duration = Duration::from_secs(60);
/// How long a server that is stopping lets the calls in hand run.
const GRACE: Duration = Duration::from_secs(3);
const CALLS_ON_CONNECTION: u32 = 1024;
/// How long a connection is idle before the caller's machine is probed, and how long that has to answer.
const KEEP_ALIVE: Duration = Duration::from_secs(120);

/// A call that a server will not carry out.
#[derive(Debug)]
pub struct Refused {
    /// What the caller is told.
    pub reason: String,
    /// Whether it is part of how jobs end, and so not worth a line in the log.
    pub is_routine: bool,
}

impl From<Malformed> for Refused {
    fn from(error: Malformed) -> Self {
        Self { reason: error.to_string(), is_routine: false }
    }
}

/// What a server does with calls.
pub trait Handler: Send + Sync + 'static {
    /// Handles a call from a member. It may block for as long as it takes.
    ///
    /// # Errors
    /// If it will not carry the call out.
    fn handle(&self, caller: &Member, call: call::Kind) -> Result<reply::Kind, Refused>;
}

/// What a listener has seen since it began.
#[derive(Debug, Default)]
pub struct Counts {
    /// The bytes of calls.
    pub received: AtomicU64,
    /// The bytes of replies.
    pub sent: AtomicU64,
    /// Calls that were refused, routine ones aside.
    pub refused_calls: AtomicU64,
    /// Connections from strangers, or with certificates out of date.
    pub refused_connections: AtomicU64,
}

struct CallService {
    counts: Arc<Counts>,
    peers: Arc<Peers>,
    handler: Arc<dyn Handler>,
    nonce: Bytes,
    /// Each call in hand holds it for reading, and a stop takes it for writing.
    open: Arc<RwLock<bool>>,
}

impl CallService {
    async fn serve(&self, caller: &Member, call: Call) -> Reply {
        let refused = |reason| Err(Refused { reason, is_routine: false });
        let outcome = if call == nonce::request() {
            Ok(reply::Kind::Nonce(self.nonce.clone()))
        } else if call.nonce.as_ref().is_some_and(|nonce| *nonce != self.nonce) {
            refused(nonce::STALE.into())
        } else {
            let (handler, member) = (Arc::clone(&self.handler), caller.clone());
            let handle =
                move || handler.handle(&member, call.kind.ok_or(Malformed { part: "kind" })?);
            self.peers.blocking.run(handle).await.unwrap_or_else(|error| refused(error.to_string()))
        };
        self.reply(caller, outcome).await
    }

    async fn reply(&self, caller: &Member, outcome: Result<reply::Kind, Refused>) -> Reply {
        let Refused { reason, is_routine } = match outcome {
            Ok(kind) => return Reply { kind: Some(kind) },
            Err(error) => error,
        };
        if !is_routine {
            self.counts.refused_calls.fetch_add(1, Ordering::Relaxed);
            let (caller, reason) = (caller.name.clone(), reason.clone());
            log(&self.peers, move || warn!(caller, reason, "refused a call")).await;
        }
        Reply { kind: Some(reply::Kind::Refused(reason)) }
    }
}

#[tonic::async_trait]
impl Server for CallService {
    type PulseStream = Pin<Box<dyn Stream<Item = Result<Nothing, Status>> + Send>>;

    async fn exchange(&self, request: Request<Call>) -> Result<Response<Reply>, Status> {
        let unknown = || Status::unauthenticated("the caller is not a member");
        let Peer(pin) = *request.extensions().get().ok_or_else(unknown)?;
        let open = self.open.try_read().ok().filter(|open| **open);
        let _in_hand = open.ok_or_else(|| Status::unavailable("the server is stopping"))?;
        let (direct, call) = (self.peers.direct(), request.into_inner());
        let (cluster, members) =
            (&direct.credentials.cluster, direct.credentials.cluster.members());
        self.counts.received.fetch_add(call.encoded_len() as u64, Ordering::Relaxed);
        let reply = match (cluster.holder_of(pin), call) {
            // It has been removed since it connected.
            (None, _) => Reply { kind: Some(reply::Kind::Refused(tls::UNKNOWN_CALLER.into())) },
            (Some(caller), Call { kind: Some(call::Kind::Relay(relay)), .. }) => {
                let serve = |origin: usize, call| self.serve(&members[origin], call);
                let outcome = relay::receive(&direct, caller, relay, serve).await;
                self.reply(&members[caller], outcome.map_err(Refused::from)).await
            }
            (Some(caller), call) => self.serve(&members[caller], call).await,
        };
        self.counts.sent.fetch_add(reply.encoded_len() as u64, Ordering::Relaxed);
        Ok(Response::new(reply))
    }

    async fn pulse(&self, _: Request<Nothing>) -> Result<Response<Self::PulseStream>, Status> {
        let mut beats = interval(BEAT);
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Ok(Response::new(Box::pin(IntervalStream::new(beats).map(|_| Ok(Nothing {})))))
    }
}

/// A running gRPC server, with the standard health service beside ours.
pub struct Listener {
    /// What it has seen.
    pub counts: Arc<Counts>,
    address: SocketAddr,
    peers: Arc<Peers>,
    open: Arc<RwLock<bool>>,
    health: HealthReporter,
    accepting: Option<JoinHandle<()>>,
}

impl Listener {
    /// Listens on `address`, on the threads of the network behind `peers`.
    ///
    /// # Errors
    /// If the address cannot be bound.
    pub fn start(
        peers: &Arc<Peers>,
        address: &str,
        handler: Arc<dyn Handler>,
    ) -> Result<Self, SetupError> {
        let _inside = peers.runtime.enter();
        let ((address, socket), (admitted, members)) = (bind(address)?, mpsc::channel(16));
        let counts = Arc::<Counts>::default();
        let accepting =
            Some(tokio::spawn(accept(socket, Arc::clone(peers), Arc::clone(&counts), admitted)));

        let (open, (health, health_service)) = (Arc::new(RwLock::new(true)), health_reporter());
        let service = CallService {
            counts: Arc::clone(&counts),
            peers: Arc::clone(peers),
            handler,
            nonce: nonce::draw(),
            open: Arc::clone(&open),
        };
        let server = tonic::transport::Server::builder()
            .initial_stream_window_size(CALL_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(FRAME)
            .max_concurrent_streams(CALLS_ON_CONNECTION)
            .add_service(health_service)
            .add_service(ExchangeService(service.into()));
        peers.watch_neighbours();
        let reporter = health.clone();
        tokio::spawn(async move {
            reporter.set_service_status(SERVICE_NAME, ServingStatus::Serving).await;
            server.serve_with_incoming(ReceiverStream::new(members).map(io::Result::Ok)).await
        });
        Ok(Self { counts, address, peers: Arc::clone(peers), open, health, accepting })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

/// Takes no more calls, and waits a little for those in hand.
impl Drop for Listener {
    fn drop(&mut self) {
        let accepting = self.accepting.take().inspect(JoinHandle::abort);
        let (health, open) = (self.health.clone(), Arc::clone(&self.open));
        let (working, finished) = std::sync::mpsc::channel::<()>();
        self.peers.runtime.spawn(async move {
            if let Some(accepting) = accepting {
                _ = accepting.await;
            }
            for service in ["", SERVICE_NAME] {
                health.set_service_status(service, ServingStatus::NotServing).await;
            }
            *open.write().await = false;
            drop(working);
        });
        _ = finished.recv_timeout(GRACE);
    }
}

pub(crate) fn bind(address: &str) -> Result<(SocketAddr, (CloseOnFork, TcpListener)), SetupError> {
    let bind = || {
        let socket = std::net::TcpListener::bind(address)?;
        socket.set_nonblocking(true)?;
        let socket = TcpListener::from_std(socket)?;
        Ok((socket.local_addr()?, (CloseOnFork::new(&socket), socket)))
    };
    bind().map_err(|cause| SetupError::Listen { address: address.into(), cause })
}

async fn accept(
    socket: (CloseOnFork, TcpListener),
    peers: Arc<Peers>,
    counts: Arc<Counts>,
    admitted: mpsc::Sender<Socket>,
) {
    loop {
        let (stream, from) = match socket.1.accept().await {
            Ok(connection) => connection,
            Err(error) => {
                // Such as running out of descriptors, which passes.
                log(&peers, move || warn!(%error, "cannot accept a connection")).await;
                sleep(BEAT).await;
                continue;
            }
        };
        let (acceptor, counts, admitted) = (
            TlsAcceptor::from(tls::server(&peers.credentials())),
            Arc::clone(&counts),
            admitted.clone(),
        );
        let peers = Arc::clone(&peers);
        tokio::spawn(async move {
            match admit(&acceptor, stream).await {
                Ok(socket) => _ = admitted.send(socket).await,
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                    counts.refused_connections.fetch_add(1, Ordering::Relaxed);
                    let reason = tls::explain(&error);
                    log(&peers, move || warn!(%from, reason, "refused a connection")).await;
                }
                // A port check, or a caller that left.
                Err(_) => {}
            }
        });
    }
}

async fn admit(acceptor: &TlsAcceptor, stream: TcpStream) -> io::Result<Socket> {
    stream.set_nodelay(true)?;
    keep_alive(&stream)?;
    let stream = tokio::select! {
        biased;
        stream = acceptor.accept(stream) => stream?,
        () = running_for(HANDSHAKE) => return Err(io::ErrorKind::TimedOut.into()),
    };
    let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
    let pin = certificate.and_then(certificate::pin);
    Ok(Socket::new(stream, pin.ok_or(io::ErrorKind::PermissionDenied)?))
}

/// Has TCP find callers that have vanished. The answer to an HTTP/2 ping would queue behind panels.
fn keep_alive(stream: &TcpStream) -> io::Result<()> {
    let socket = SockRef::from(stream);
    // A connection with a pulse is never idle: there it is a beat that goes unanswered.
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(2 * KEEP_ALIVE))?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEP_ALIVE))
}

/// Logs off the async threads, where a write that blocks would hold up every pulse.
async fn log(peers: &Peers, entry: impl Fn() + Send + Sync + 'static) {
    let entry = Arc::new(entry);
    let aside = Arc::clone(&entry);
    // That there are no threads to be had is the very thing that must be logged.
    if let Err(WorkError::NoThread(_)) = peers.blocking.run(move || aside()).await {
        entry();
    }
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use tonic_health::pb::HealthCheckRequest;
    use tonic_health::pb::health_check_response::ServingStatus::Serving;
    use tonic_health::pb::health_client::HealthClient;

    use super::*;
    use crate::link::channel_on;
    use crate::{Credentials, MemberKey, Members, Network};

    struct Idle;

    impl Handler for Idle {
        fn handle(&self, _: &Member, _: call::Kind) -> Result<reply::Kind, Refused> {
            Err(Malformed { part: "kind" }.into())
        }
    }

    #[test]
    fn the_standard_health_service_answers_members() {
        let (folder, expires) = (tempfile::tempdir().unwrap(), SystemTime::now() + KEEP_ALIVE);
        let address =
            std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let identity =
            MemberKey::generate("north", Some(&address), expires, folder.path()).unwrap();
        let cluster = Members::new(vec![identity.member().clone()], None).unwrap();
        let network =
            Network::new(Credentials::new(cluster.into(), identity.into()).unwrap()).unwrap();
        let peers = network.peers();
        let _listener = Listener::start(peers, &address, Arc::new(Idle)).unwrap();
        peers.runtime.block_on(async {
            let (_, stream) = peers.dialler.dial(peers.credentials().member()).await.unwrap();
            let mut health = HealthClient::new(channel_on(stream).await.unwrap());
            for service in ["", "crossalign.v1.Server"] {
                let reply = health.check(HealthCheckRequest { service: service.into() }).await;
                assert_eq!(reply.unwrap().into_inner().status(), Serving);
            }
        });
    }
}
