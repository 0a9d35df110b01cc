//! A server's TLS stream, which knows the member at its other end.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll};

use crossalign_fs::CloseOnFork;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio_rustls::server::TlsStream;
use tonic::transport::server::Connected;

use crate::Digest;

/// How many bytes may be under way in one call, and on one connection. The defaults stall long links.
pub(crate) const CALL_WINDOW: u32 = 1 << 20;
pub(crate) const CONNECTION_WINDOW: u32 = 16 << 20;
/// Large enough for a whole panel.
pub(crate) const FRAME: u32 = 1 << 19;

/// The member at the other end, by the digest of its key.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Peer(pub(crate) Digest);

pub(crate) struct Socket {
    /// A child that kept the connection open would make a stopped server look frozen.
    _guard: CloseOnFork,
    stream: TlsStream<TcpStream>,
    peer: Peer,
}

impl Socket {
    pub(crate) fn new(stream: TlsStream<TcpStream>, peer: Digest) -> Self {
        Self { _guard: CloseOnFork::new(stream.get_ref().0), stream, peer: Peer(peer) }
    }

    fn stream(self: Pin<&mut Self>) -> Pin<&mut TlsStream<TcpStream>> {
        Pin::new(&mut self.get_mut().stream)
    }
}

impl Connected for Socket {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        self.stream().poll_read(cx, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.stream().poll_write(cx, bytes)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.stream().poll_write_vectored(cx, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        self.stream().poll_flush(cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        self.stream().poll_shutdown(cx)
    }
}
