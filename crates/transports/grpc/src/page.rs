//! One page of text over plain HTTP, for a monitor to fetch.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::Full;
use hyper::header::CONTENT_TYPE;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{sleep, timeout};

use crate::listener::bind;
use crate::{Peers, SetupError};

/// Anyone may connect, so each gets little time and there is room for few.
const TIME_EACH: Duration = Duration::from_secs(10);
const MOST_AT_ONCE: usize = 16;

/// It is served until it is dropped.
pub struct Page {
    /// Where it listens.
    pub address: SocketAddr,
    serving: JoinHandle<()>,
}

impl Page {
    /// Answers requests for `path` with what `write` gives, which may block.
    ///
    /// # Errors
    /// If the address cannot be bound.
    pub fn start(
        peers: &Peers,
        address: &str,
        [path, media_type]: [&'static str; 2],
        write: impl Fn() -> String + Send + Sync + 'static,
    ) -> Result<Self, SetupError> {
        let (_inside, write) = (peers.runtime.enter(), Arc::new(write));
        let (address, socket) = bind(address)?;
        let blocking = Arc::clone(&peers.blocking);
        let respond = move |request: Request<_>| {
            let blocking = Arc::clone(&blocking);
            let (write, is_found) = (Arc::clone(&write), request.uri().path() == path);
            async move {
                let (status, text) = match is_found {
                    true => match blocking.run(move || write()).await {
                        Ok(text) => (StatusCode::OK, text),
                        Err(error) => (StatusCode::SERVICE_UNAVAILABLE, format!("{error}\n")),
                    },
                    false => (StatusCode::NOT_FOUND, format!("see {path}\n")),
                };
                Response::builder().status(status).header(CONTENT_TYPE, media_type).body(Full::<
                    bytes::Bytes,
                >::from(
                    text
                ))
            }
        };
        let serving = tokio::spawn(async move {
            let ((_guard, socket), mut open) = (socket, JoinSet::new());
            loop {
                if open.len() >= MOST_AT_ONCE {
                    open.join_next().await;
                }
                let Ok((stream, _)) = socket.accept().await else {
                    sleep(TIME_EACH / 10).await;
                    continue;
                };
                let connection = http1::Builder::new()
                    .keep_alive(false)
                    .serve_connection(TokioIo::new(stream), service_fn(respond.clone()));
                open.spawn(timeout(TIME_EACH, connection));
            }
        });
        Ok(Self { address, serving })
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        self.serving.abort();
    }
}
