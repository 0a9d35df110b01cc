//! The connection to one server. A busy server may take any time; a silent one is given up on.

use std::error::Error;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossalign_transport::Failure;
use hyper_util::rt::TokioIo;
use rustls::pki_types::ServerName;
use tokio::io::AsyncBufReadExt;
use tokio::net::TcpStream;
use tokio::sync::{Mutex, watch};
use tokio::time::{MissedTickBehavior, interval};
use tokio_rustls::TlsConnector;
use tonic::transport::{Channel, Endpoint};

use crate::socket::{CALL_WINDOW, CONNECTION_WINDOW, FRAME, Socket};
use crate::wire::server_client::ServerClient;
use crate::wire::{Call, Nothing, Reply};
use crate::{Credentials, tls};

/// Silence is counted in ticks, so that time in which this process did not run is not held against a peer.
const TICK: Duration = Duration::from_millis(100);
const SILENT_TICKS: usize = 25;
/// A silent server is tried this often in the background, before callers wait for it again.
const RECALLS: usize = 24;

#[derive(Clone)]
pub(crate) enum Loss {
    Silence,
    Error(String),
}

#[derive(Clone)]
struct Connection {
    client: ServerClient<Channel>,
    lost: watch::Receiver<Option<Loss>>,
}

pub(crate) struct Link {
    credentials: Arc<Credentials>,
    server: usize,
    connection: Mutex<Option<Connection>>,
    /// While it is set, calls fail at once, so that a frozen server costs its wait only once.
    silent: AtomicBool,
}

/// Ends once nothing has been `heard` for too long.
async fn silence(heard: &AtomicBool) -> Loss {
    let (mut ticks, mut quiet) = (interval(TICK), 0);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    while quiet <= SILENT_TICKS {
        ticks.tick().await;
        quiet = if heard.swap(false, Ordering::Relaxed) { 1 } else { quiet + 1 };
    }
    Loss::Silence
}

fn broken(error: &dyn Error) -> Loss {
    let mut root = error;
    while let Some(source) = root.source() {
        root = source;
    }
    Loss::Error(format!("the connection was lost ({root})"))
}

fn ended(status: &tonic::Status) -> Loss {
    match status.source() {
        Some(source) => broken(source),
        None if status.message().is_empty() => Loss::Error(status.code().description().into()),
        None => Loss::Error(status.message().into()),
    }
}

/// The channel gets this one socket: a new connection must be dialled and watched afresh.
pub(crate) async fn channel_on(socket: Socket) -> Result<Channel, tonic::transport::Error> {
    let mut socket = Some(TokioIo::new(socket));
    let connector = tower::service_fn(move |_| {
        std::future::ready(socket.take().ok_or_else(|| io::Error::other("the server closed it")))
    });
    let endpoint = Endpoint::from_static("http://crossalign")
        .initial_stream_window_size(CALL_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .max_frame_size(FRAME);
    endpoint.connect_with_connector(connector).await
}

impl Link {
    pub(crate) fn new(credentials: &Arc<Credentials>, server: usize) -> Arc<Self> {
        let (connection, silent) = Default::default();
        Arc::new(Self { credentials: Arc::clone(credentials), server, connection, silent })
    }

    pub(crate) async fn exchange(self: &Arc<Self>, call: Call) -> Result<Reply, Failure> {
        let attempt = async {
            let Connection { mut client, mut lost } = self.connection().await?;
            let lost = async { lost.wait_for(Option::is_some).await.ok()?.clone() };
            tokio::select! {
                biased;
                reply = client.exchange(call) => reply.map_err(|status| ended(&status)),
                loss = lost => Err(loss.unwrap_or(Loss::Silence)),
            }
        };
        attempt.await.map(tonic::Response::into_inner).map_err(|loss| {
            let cause = match loss {
                Loss::Silence => format!("silent for {:.1?}", TICK * SILENT_TICKS as u32),
                Loss::Error(cause) => cause,
            };
            let name = &self.credentials.cluster.servers()[self.server].name;
            Failure::unreachable(format!("{name} at {}: {cause}", self.address()))
        })
    }

    /// Keeps a connection up for good, so that a silence is known before a call has to wait for it.
    pub(crate) async fn watch(self: Arc<Self>) {
        loop {
            _ = self.connection().await;
            tokio::time::sleep(10 * TICK).await;
        }
    }

    fn address(&self) -> &str {
        self.credentials.cluster.servers()[self.server].address.as_deref().unwrap_or_default()
    }

    async fn connection(self: &Arc<Self>) -> Result<Connection, Loss> {
        let mut slot = self.connection.lock().await;
        if self.silent.load(Ordering::Relaxed) {
            return Err(Loss::Silence);
        }
        match slot.as_ref().filter(|connection| connection.lost.borrow().is_none()) {
            Some(connection) => Ok(connection.clone()),
            None => {
                let connection = self.connect().await.inspect_err(|loss| self.note(loss))?;
                Ok(slot.insert(connection).clone())
            }
        }
    }

    async fn connect(self: &Arc<Self>) -> Result<Connection, Loss> {
        let socket = self.dial().await?;
        let heard = Arc::clone(&socket.heard);
        let client = ServerClient::new(channel_on(socket).await.map_err(|error| broken(&error))?);
        let (report, lost) = watch::channel(None);
        let (link, mut listener) = (Arc::downgrade(self), client.clone());
        tokio::spawn(async move {
            let beats = async {
                let mut pulse = listener.pulse(Nothing {}).await?.into_inner();
                while pulse.message().await?.is_some() {}
                Ok(Loss::Error("the server stopped".into()))
            };
            let loss = tokio::select! {
                end = beats => end.unwrap_or_else(|status| ended(&status)),
                loss = silence(&heard) => loss,
                () = report.closed() => return,
            };
            link.upgrade().inspect(|link| link.note(&loss));
            report.send_replace(Some(loss));
        });
        Ok(Connection { client, lost })
    }

    pub(crate) async fn dial(&self) -> Result<Socket, Loss> {
        let heard = AtomicBool::new(false);
        let handshake = async {
            let stream = TcpStream::connect(self.address()).await?;
            stream.set_nodelay(true)?;
            let name = ServerName::try_from(tls::SERVER_NAME).map_err(io::Error::other)?;
            let connector = TlsConnector::from(tls::client(&self.credentials, self.server));
            let mut stream = connector.connect(name, stream).await?;
            heard.store(true, Ordering::Relaxed);
            // The server judges our certificate last. Its first bytes are its verdict.
            stream.fill_buf().await?;
            Ok(Socket::new(stream, self.server))
        };
        tokio::select! {
            socket = handshake => socket.map_err(|error| Loss::Error(tls::explain(&error))),
            loss = silence(&heard) => Err(loss),
        }
    }

    /// After a silence, listens in the background for any sign of change.
    fn note(self: &Arc<Self>, loss: &Loss) {
        if matches!(loss, Loss::Silence) && !self.silent.swap(true, Ordering::Relaxed) {
            let link = Arc::clone(self);
            tokio::spawn(async move {
                for _ in 0..RECALLS {
                    if !matches!(link.dial().await, Err(Loss::Silence)) {
                        break;
                    }
                }
                link.silent.store(false, Ordering::Relaxed);
            });
        }
    }
}
