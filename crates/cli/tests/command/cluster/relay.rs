//! A stand-in for server 1, the hub of a star. It only relays, and keeps a copy of all that it carries.

use std::pin::Pin;
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossalign_grpc::wire::server_server::{Server, ServerServer};
use crossalign_grpc::wire::{Call, Nothing, Relay, Reply, call, reply};
use crossalign_grpc::{Credentials, MemberKey, Members, Network};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::runtime::Runtime;
use tokio_stream::wrappers::{IntervalStream, ReceiverStream};
use tokio_stream::{Stream, StreamExt};
use tonic::{Request, Response, Status};

use super::Trial;

const CALL: &[u8] = b"crossalign relayed call 1";
const REPLY: &[u8] = b"crossalign relayed reply 1";

/// Every server's keys, with which a test can read and write what no real relay could.
pub struct Keys(Vec<MemberKey>);

impl Keys {
    fn ends(&self, relay: &Relay) -> [&MemberKey; 2] {
        [relay.route[0], relay.route[2]].map(|end| &self.0[end as usize])
    }

    pub fn open(&self, relay: &Relay) -> Call {
        let [from, to] = self.ends(relay);
        to.open(from.member(), CALL, &[], relay.call.as_ref().unwrap()).unwrap()
    }

    /// The call, as its origin would have sealed it with this nonce.
    pub fn with_nonce(&self, relay: &Relay, nonce: Option<&[u8]>) -> Relay {
        let call = Call { nonce: nonce.map(|it| it.to_vec().into()), ..self.open(relay) };
        let [from, to] = self.ends(relay);
        Relay { call: from.seal(to.member(), CALL, &[], &call), ..relay.clone() }
    }

    /// A reply, as the call's recipient would seal it.
    pub fn seal_reply(&self, relay: &Relay, kind: reply::Kind) -> reply::Kind {
        let ([from, to], context) =
            (self.ends(relay), &relay.call.as_ref().unwrap().encapsulated_key);
        let sealed = to.seal(from.member(), REPLY, context, &Reply { kind: Some(kind) });
        reply::Kind::Sealed(sealed.unwrap())
    }

    fn open_reply(&self, relay: &Relay, reply: reply::Kind) -> reply::Kind {
        let reply::Kind::Sealed(sealed) = reply else { return reply };
        let ([from, to], context) =
            (self.ends(relay), &relay.call.as_ref().unwrap().encapsulated_key);
        from.open::<Reply>(to.member(), REPLY, context, &sealed).unwrap().kind.unwrap()
    }
}

/// Gives the reply to a call that is not to be passed on.
type Interception = Box<dyn Fn(&Keys, &Relay) -> Option<reply::Kind> + Send>;

pub struct Hub {
    pub keys: Keys,
    network: Network,
    carried: Mutex<Vec<Relay>>,
    interception: Mutex<Interception>,
}

impl Hub {
    /// It serves until the runtime is dropped.
    pub fn start(trial: &Trial) -> (Arc<Self>, Runtime) {
        let cluster = Arc::new(Members::load(&trial.path("c/cluster.toml")).unwrap());
        let key = |server| MemberKey::load(&trial.path(&format!("c/server-{server}"))).unwrap();
        let hub = Arc::new(Self {
            keys: Keys((1..=cluster.servers().len()).map(key).collect()),
            network: Network::new(Credentials::new(cluster, key(1).into()).unwrap()).unwrap(),
            carried: Mutex::default(),
            interception: Mutex::new(Box::new(|_, _| None)),
        });
        hub.network.peers().set_patience(Duration::from_secs(60));
        let certificate = CertificateDer::from_pem_file(trial.path("c/server-1/cert.pem")).unwrap();
        let key = PrivateKeyDer::from_pem_file(trial.path("c/server-1/key.pem")).unwrap();
        let provider = rustls::crypto::aws_lc_rs::default_provider().into();
        let tls = rustls::ServerConfig::builder_with_provider(provider);
        let tls = tls.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let tls = tls.with_single_cert(vec![certificate], key).unwrap();
        let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(tls));

        let (runtime, (opened, streams)) =
            (Runtime::new().unwrap(), tokio::sync::mpsc::channel(16));
        let socket = tokio::net::TcpListener::bind(("127.0.0.1", trial.base_port as u16));
        let socket = runtime.block_on(socket).unwrap();
        runtime.spawn(async move {
            while let Ok((stream, _)) = socket.accept().await {
                let (handshake, (mut near, far)) =
                    (acceptor.accept(stream), tokio::io::duplex(1 << 16));
                _ = opened.send(std::io::Result::Ok(far)).await;
                tokio::spawn(async move {
                    tokio::io::copy_bidirectional(&mut handshake.await?, &mut near).await
                });
            }
        });
        let service = ServerServer::new(Service(Arc::clone(&hub)));
        let server = tonic::transport::Server::builder().add_service(service);
        runtime.spawn(server.serve_with_incoming(ReceiverStream::new(streams)));
        (hub, runtime)
    }

    pub fn intercept(&self, how: impl Fn(&Keys, &Relay) -> Option<reply::Kind> + Send + 'static) {
        *self.interception.lock().unwrap() = Box::new(how);
    }

    /// The calls to this server, counted from 1, that it has carried. Greetings are left out.
    pub fn carried_to(&self, server: u32) -> Vec<Relay> {
        let mut carried = self.carried.lock().unwrap().clone();
        carried.retain(|it| it.route[2] + 1 == server && !is_hello(&self.keys.open(it)));
        carried
    }

    fn call(&self, server: usize, kind: call::Kind) -> reply::Kind {
        let (sender, reply) = channel();
        self.network.peers().call(server, kind, move |outcome| _ = sender.send(outcome));
        let outcome = reply.recv_timeout(Duration::from_secs(60)).unwrap();
        outcome.unwrap_or_else(|failure| reply::Kind::Refused(failure.to_string()))
    }

    fn pass_on(&self, relay: &Relay) -> reply::Kind {
        self.call(relay.route[2] as usize, call::Kind::Relay(relay.clone()))
    }

    /// Brings a call to its recipient, and gives the reply, opened.
    pub fn deliver(&self, relay: &Relay) -> reply::Kind {
        // The first call after a restart may still find the old connection.
        super::trial::wait_until("the server is up", || {
            let greeting = self.call(relay.route[2] as usize, call::Kind::Hello(Nothing {}));
            matches!(greeting, reply::Kind::Greeting(_))
        });
        self.keys.open_reply(relay, self.pass_on(relay))
    }

    /// The nonce that the recipient of this call has now.
    pub fn nonce_now(&self, relay: &Relay) -> Vec<u8> {
        let ([from, to], kind) = (self.keys.ends(relay), Some(call::Kind::Hello(Nothing {})));
        let call =
            from.seal(to.member(), CALL, &[], &Call { kind, nonce: Some(Default::default()) });
        match self.deliver(&Relay { call, ..relay.clone() }) {
            reply::Kind::Nonce(nonce) => nonce.into(),
            other => panic!("{other:?}"),
        }
    }
}

pub fn is_hello(call: &Call) -> bool {
    matches!(call.kind, Some(call::Kind::Hello(_)))
}

struct Service(Arc<Hub>);

#[tonic::async_trait]
impl Server for Service {
    type PulseStream = Pin<Box<dyn Stream<Item = Result<Nothing, Status>> + Send>>;

    async fn exchange(&self, request: Request<Call>) -> Result<Response<Reply>, Status> {
        let Some(call::Kind::Relay(relay)) = request.into_inner().kind else {
            return Err(Status::unavailable("it only relays"));
        };
        let hub = Arc::clone(&self.0);
        let carry = move || {
            hub.carried.lock().unwrap().push(relay.clone());
            let intercepted = hub.interception.lock().unwrap()(&hub.keys, &relay);
            intercepted.unwrap_or_else(|| hub.pass_on(&relay))
        };
        let kind = tokio::task::spawn_blocking(carry).await.ok();
        Ok(Response::new(Reply { kind }))
    }

    async fn pulse(&self, _: Request<Nothing>) -> Result<Response<Self::PulseStream>, Status> {
        let beats = IntervalStream::new(tokio::time::interval(Duration::from_millis(200)));
        Ok(Response::new(Box::pin(beats.map(|_| Ok(Nothing {})))))
    }
}
