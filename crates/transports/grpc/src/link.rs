//! The connection to one server. A busy server may take any time; a silent one is given up on.

use std::io;
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use crossalign_transport::Failure;
use hyper_util::rt::TokioIo;
use tokio::runtime::Handle;
use tokio::sync::{Mutex, watch};
use tonic::transport::{Channel, Endpoint};

use crate::Member;
use crate::dial::{Dialler, Stream};
use crate::exchange::exchange;
use crate::loss::Loss;
use crate::nonce::SharedNonce;
use crate::socket::{CALL_WINDOW, CONNECTION_WINDOW, FRAME};
use crate::tls::UNKNOWN_CALLER;
use crate::wire::server_client::ServerClient;
use crate::wire::{Call, Nothing, Reply};
use crossalign_transport::lock;

/// A silent server is tried this often in the background, before callers wait for it again.
const RECALLS: usize = 24;
/// How often a watched connection is looked at.
const WATCH: Duration = Duration::from_secs(1);

#[derive(Clone)]
struct Connection {
    channel: Channel,
    lost: watch::Receiver<Option<Loss>>,
}

pub(crate) struct Link {
    dialler: Arc<Dialler>,
    pub(crate) server: Member,
    pub(crate) nonce: SharedNonce,
    watched: Once,
    /// The outcome of the latest attempt to connect, and when it came.
    latest: Mutex<Option<(Result<Connection, Loss>, Instant)>>,
    /// While it is set, calls fail at once, so that a frozen server costs its wait only once.
    timed_out: std::sync::Mutex<Option<Loss>>,
}

/// The channel gets this one stream: a new connection must be dialled and watched afresh.
pub(crate) async fn channel_on(stream: Stream) -> Result<Channel, Loss> {
    let mut stream = Some(TokioIo::new(stream));
    let connector = tower::service_fn(move |_| {
        std::future::ready(stream.take().ok_or_else(|| io::Error::other("the server closed it")))
    });
    let endpoint = Endpoint::from_static("http://crossalign")
        .initial_stream_window_size(CALL_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .max_frame_size(FRAME);
    endpoint.connect_with_connector(connector).await.map_err(|error| Loss::broken(&error))
}

impl Link {
    pub(crate) fn new(dialler: &Arc<Dialler>, server: &Member) -> Arc<Self> {
        let (latest, timed_out) = Default::default();
        Arc::new(Self {
            dialler: Arc::clone(dialler),
            server: server.clone(),
            nonce: SharedNonce::default(),
            watched: Once::new(),
            latest,
            timed_out,
        })
    }

    pub(crate) async fn exchange(self: &Arc<Self>, call: Call) -> Result<Reply, Failure> {
        let attempt = async {
            let Connection { channel, mut lost } = self.connection().await?;
            let lost = async { lost.wait_for(Option::is_some).await.ok()?.clone() };
            tokio::select! {
                biased;
                reply = exchange(channel, call) => reply.map_err(Loss::ended),
                loss = lost => Err(loss.unwrap_or(Loss::Error("this process is stopping".into()))),
            }
        };
        attempt.await.map_err(|loss| {
            let Member { name, address, .. } = &self.server;
            let cause = format!("{name} at {}: {loss}", address.as_deref().unwrap_or_default());
            // A server goes round another that does not know it, as round one that is down.
            let is_party = || lock(&self.dialler.credentials).member().address.is_none();
            if cause.ends_with(UNKNOWN_CALLER) && is_party() {
                Failure::refused(cause)
            } else {
                Failure::unreachable(cause)
            }
        })
    }

    /// Keeps a connection up while the link lasts, so that a silence is known before a call has to wait for it.
    pub(crate) fn watch(self: &Arc<Self>, runtime: &Handle) {
        let link = Arc::downgrade(self);
        let watch = async move {
            while let Some(link) = link.upgrade() {
                _ = link.connection().await;
                tokio::time::sleep(WATCH).await;
            }
        };
        self.watched.call_once(|| _ = runtime.spawn(watch));
    }

    async fn connection(self: &Arc<Self>) -> Result<Connection, Loss> {
        let asked = Instant::now();
        let mut latest = self.latest.lock().await;
        if let Some(loss) = lock(&self.timed_out).clone() {
            return Err(loss);
        }
        match &*latest {
            Some((Ok(it), _)) if it.lost.borrow().is_none() => Ok(it.clone()),
            // Calls that waited for one attempt share its failure, or each would add its own wait.
            Some((Err(loss), failed)) if *failed > asked => Err(loss.clone()),
            _ => {
                let outcome = self.connect().await.inspect_err(|loss| self.note(loss));
                *latest = Some((outcome.clone(), Instant::now()));
                outcome
            }
        }
    }

    /// Ends once the pulse has begun, so that no panel gets ahead of it. That costs no round trip:
    /// its request follows the handshake at once, and its answer shows that we were admitted.
    async fn connect(self: &Arc<Self>) -> Result<Connection, Loss> {
        let (address, stream) = self.dialler.dial(&self.server).await?;
        let (dialler, metered) = (Arc::clone(&self.dialler), stream.get_ref().0.clone());
        let mut silence =
            Box::pin(async move { dialler.patience.silence(|| metered.traffic()).await });
        let open = async {
            let channel = channel_on(stream).await?;
            let pulse =
                ServerClient::new(channel.clone()).pulse(Nothing {}).await.map_err(Loss::ended)?;
            Ok((channel, pulse.into_inner()))
        };
        let opened = tokio::select! {
            biased;
            opened = open => opened,
            time = &mut silence => return Err(Loss::Silence(time)),
        };
        let (channel, mut pulse) = match opened {
            Ok(opened) => opened,
            Err(loss) => {
                return Err(self.dialler.refusal(&self.server, address).await.unwrap_or(loss));
            }
        };
        let ((report, lost), link) = (watch::channel(None), Arc::downgrade(self));
        tokio::spawn(async move {
            let beats = async {
                while pulse.message().await?.is_some() {}
                Ok(Loss::Error("the server stopped".into()))
            };
            let loss = tokio::select! {
                end = beats => end.unwrap_or_else(Loss::ended),
                time = silence => Loss::Silence(time),
                () = report.closed() => return,
            };
            link.upgrade().inspect(|link| link.note(&loss));
            report.send_replace(Some(loss));
        });
        Ok(Connection { channel, lost })
    }

    /// After a timeout, listens in the background for any sign of change.
    fn note(self: &Arc<Self>, loss: &Loss) {
        if loss.is_timeout() && lock(&self.timed_out).replace(loss.clone()).is_none() {
            let link = Arc::clone(self);
            tokio::spawn(async move {
                for _ in 0..RECALLS {
                    if !link.dialler.dial(&link.server).await.is_err_and(|loss| loss.is_timeout()) {
                        break;
                    }
                }
                *lock(&link.timed_out) = None;
            });
        }
    }
}
