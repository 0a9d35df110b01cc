//! Makes a TLS connection to whichever of a server's addresses answers first.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossalign_transport::lock;
use rustls::pki_types::ServerName;
use tokio::io::AsyncBufReadExt;
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::sleep;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use crate::certificate::SERVER_NAME;
use crate::loss::Loss;
use crate::patience::Patience;
use crate::resolve::{RESOLVING, Resolver, resolve};
use crate::traffic::{MeteredStream, Traffic};
use crate::{Credentials, Member, tls};

/// How long an address has before the next is tried beside it (RFC 8305, section 5).
const ATTEMPT_DELAY: Duration = Duration::from_millis(250);

pub(crate) type Stream = TlsStream<MeteredStream>;

/// What all of a member's connections have in common.
pub(crate) struct Dialler {
    /// A reload replaces them.
    pub(crate) credentials: Mutex<Arc<Credentials>>,
    pub(crate) patience: Patience,
    pub(crate) resolver: Resolver,
}

/// Why one address failed. Of several, the last kind tells the user most.
enum DialFailure {
    NoConnection(io::Error),
    Silence(Duration),
    Handshake(io::Error),
}

impl DialFailure {
    fn rank(&self) -> u8 {
        match self {
            Self::NoConnection(_) => 0,
            Self::Silence(_) => 1,
            Self::Handshake(_) => 2,
        }
    }
}

impl Dialler {
    /// The race includes TLS, since an address may take connections and not be the server. That of
    /// hyper-util does not, and tries the addresses of one family only in turn.
    pub(crate) async fn dial(
        self: &Arc<Self>,
        server: &Member,
    ) -> Result<(SocketAddr, Stream), Loss> {
        let limit = RESOLVING.max(self.patience.get());
        let address = server.address.as_deref().unwrap_or_default();
        let mut waiting = resolve(&self.resolver, address, limit).await?.into_iter();
        let (mut attempts, mut misses) = (JoinSet::new(), Vec::new());
        loop {
            if let Some(address) = waiting.next() {
                let (dialler, server) = (Arc::clone(self), server.clone());
                attempts.spawn(async move { (address, dialler.attempt(&server, address).await) });
            }
            let ended = tokio::select! {
                biased;
                ended = attempts.join_next() => ended,
                () = sleep(ATTEMPT_DELAY), if waiting.len() > 0 => continue,
            };
            match ended {
                Some(Ok((address, Ok(stream)))) => return Ok((address, stream)),
                Some(Ok((_, Err(miss)))) => misses.push(miss),
                Some(Err(_)) | None => break,
            }
        }
        Err(match misses.into_iter().max_by_key(DialFailure::rank) {
            Some(DialFailure::Silence(time)) => Loss::Silence(time),
            Some(DialFailure::NoConnection(error) | DialFailure::Handshake(error)) => {
                Loss::Error(tls::explain(&error))
            }
            None => Loss::Error("this process is stopping".into()),
        })
    }

    /// Why the server refuses our certificate, if it does. It judges that after our side of the
    /// handshake is done, and its verdict is only sure to arrive if we send nothing more.
    pub(crate) async fn refusal(&self, server: &Member, address: SocketAddr) -> Option<Loss> {
        let mut stream = self.attempt(server, address).await.ok()?;
        let metered = stream.get_ref().0.clone();
        let error = tokio::select! {
            verdict = stream.fill_buf() => verdict.err()?,
            _ = self.patience.silence(|| metered.traffic()) => return None,
        };
        (error.kind() == io::ErrorKind::InvalidData).then(|| Loss::Error(tls::explain(&error)))
    }

    /// Each step gets the whole patience.
    async fn attempt(&self, server: &Member, address: SocketAddr) -> Result<Stream, DialFailure> {
        let stream = tokio::select! {
            biased;
            stream = TcpStream::connect(address) => stream.map_err(DialFailure::NoConnection)?,
            time = self.patience.silence(Traffic::default) => return Err(DialFailure::Silence(time)),
        };
        stream.set_nodelay(true).map_err(DialFailure::NoConnection)?;
        let metered = MeteredStream::new(stream);
        let handshake = async {
            let name = ServerName::try_from(SERVER_NAME).map_err(io::Error::other)?;
            let connector = TlsConnector::from(tls::client(&lock(&self.credentials), server));
            connector.connect(name, metered.clone()).await
        };
        tokio::select! {
            biased;
            stream = handshake => stream.map_err(DialFailure::Handshake),
            time = self.patience.silence(|| metered.traffic()) => Err(DialFailure::Silence(time)),
        }
    }
}
