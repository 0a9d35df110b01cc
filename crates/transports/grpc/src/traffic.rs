//! A TCP stream whose progress can be seen from another task.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use crossalign_transport::lock;

/// What has passed on a connection so far. Only Linux tells more than `read`; elsewhere the rest is 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    /// Bytes that this process has read.
    pub(crate) read: u64,
    /// Packets of data that have arrived, even if unread or behind a lost one.
    pub(crate) arrived: u32,
    /// Bytes that have left this machine.
    pub(crate) sent: u64,
    /// Bytes that the peer's machine has acknowledged.
    pub(crate) acknowledged: u64,
    pub(crate) round_trip: Duration,
}

struct Shared {
    stream: TcpStream,
    read: u64,
}

/// Its clones are the same stream.
#[derive(Clone)]
pub(crate) struct MeteredStream(Arc<Mutex<Shared>>);

impl MeteredStream {
    pub(crate) fn new(stream: TcpStream) -> Self {
        Self(Arc::new(Mutex::new(Shared { stream, read: 0 })))
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let shared = lock(&self.0);
        Traffic { read: shared.read, ..kernel_counts(&shared.stream) }
    }
}

#[cfg(all(target_os = "linux", any(target_env = "gnu", target_env = "musl")))]
#[allow(unsafe_code, reason = "neither std nor socket2 offers TCP_INFO")]
fn kernel_counts(stream: &TcpStream) -> Traffic {
    use std::os::fd::AsRawFd;

    let (socket, mut size) = (stream.as_raw_fd(), size_of::<libc::tcp_info>() as libc::socklen_t);
    // SAFETY: `tcp_info` is plain integers, and the kernel writes at most `size` bytes of it.
    // A failure, or an older kernel, leaves zeros, which count as no progress.
    let info = unsafe {
        let mut info: libc::tcp_info = std::mem::zeroed();
        let buffer = (&raw mut info).cast();
        libc::getsockopt(socket, libc::IPPROTO_TCP, libc::TCP_INFO, buffer, &raw mut size);
        info
    };
    Traffic {
        read: 0,
        arrived: info.tcpi_data_segs_in,
        sent: info.tcpi_bytes_sent.saturating_sub(info.tcpi_bytes_retrans),
        acknowledged: info.tcpi_bytes_acked,
        round_trip: Duration::from_micros(info.tcpi_rtt.into()),
    }
}

#[cfg(not(all(target_os = "linux", any(target_env = "gnu", target_env = "musl"))))]
fn kernel_counts(_: &TcpStream) -> Traffic {
    Traffic::default()
}

impl AsyncRead for MeteredStream {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let (mut shared, before) = (lock(&self.0), buffer.filled().len());
        let outcome = Pin::new(&mut shared.stream).poll_read(cx, buffer);
        shared.read += (buffer.filled().len() - before) as u64;
        outcome
    }
}

impl AsyncWrite for MeteredStream {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut lock(&self.0).stream).poll_write(cx, bytes)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut lock(&self.0).stream).poll_write_vectored(cx, slices)
    }

    fn is_write_vectored(&self) -> bool {
        lock(&self.0).stream.is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut lock(&self.0).stream).poll_flush(cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut lock(&self.0).stream).poll_shutdown(cx)
    }
}
