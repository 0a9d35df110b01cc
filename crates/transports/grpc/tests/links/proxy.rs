//! A slow line on loopback, shared by the connections to any number of servers. It needs only std.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(10);

/// Forwards connections until it is dropped. It starts at full speed.
#[derive(Default)]
pub struct Proxy(Arc<Line>);

#[derive(Default)]
struct Line {
    up: Direction,
    down: Direction,
    frozen: AtomicBool,
    stopped: AtomicBool,
    sockets: Mutex<Vec<TcpStream>>,
}

#[derive(Default)]
struct Direction {
    rate: AtomicU64,
    busy_until: Mutex<Option<Instant>>,
}

impl Proxy {
    /// A new address that leads to `server` over this line.
    pub fn to(&self, server: SocketAddr) -> SocketAddr {
        let (listener, line) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::clone(&self.0));
        let address = listener.local_addr().unwrap();
        listener.set_nonblocking(true).unwrap();
        spawn(move || {
            while !line.stopped.load(Relaxed) {
                match listener.accept() {
                    Ok((caller, _)) => _ = line.join(caller, server),
                    Err(_) => sleep(POLL),
                }
            }
        });
        address
    }

    /// Sets the bytes a second to the servers and from them, over all connections. 0 is no limit.
    pub fn throttle(&self, up: u64, down: u64) {
        self.0.up.rate.store(up, Relaxed);
        self.0.down.rate.store(down, Relaxed);
    }

    /// While it is frozen nothing passes, though the kernel takes connections and bytes as it does
    /// for a stopped process.
    pub fn freeze(&self, frozen: bool) {
        self.0.frozen.store(frozen, Relaxed);
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.0.stopped.store(true, Relaxed);
        for socket in self.0.sockets.lock().unwrap().drain(..) {
            _ = socket.shutdown(Shutdown::Both);
        }
    }
}

impl Line {
    fn join(self: &Arc<Self>, caller: TcpStream, server: SocketAddr) -> std::io::Result<()> {
        caller.set_nonblocking(false)?;
        let server = TcpStream::connect(server)?;
        for (from, to, is_up) in [(&caller, &server, true), (&server, &caller, false)] {
            to.set_nodelay(true)?;
            let (line, from, to) = (Arc::clone(self), from.try_clone()?, to.try_clone()?);
            spawn(move || line.forward(from, to, if is_up { &line.up } else { &line.down }));
        }
        self.sockets.lock().unwrap().extend([caller, server]);
        Ok(())
    }

    fn forward(&self, mut from: TcpStream, mut to: TcpStream, direction: &Direction) {
        let mut buffer = [0; 4096];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            direction.take_turn(count);
            while self.frozen.load(Relaxed) && !self.stopped.load(Relaxed) {
                sleep(POLL);
            }
            if self.stopped.load(Relaxed) || to.write_all(&buffer[..count]).is_err() {
                break;
            }
        }
        _ = to.shutdown(Shutdown::Write);
    }
}

impl Direction {
    fn take_turn(&self, bytes: usize) {
        let Some(nanos) = (bytes as u64 * 1_000_000_000).checked_div(self.rate.load(Relaxed))
        else {
            return;
        };
        let (now, mut busy_until) = (Instant::now(), self.busy_until.lock().unwrap());
        let end = busy_until.map_or(now, |until| until.max(now)) + Duration::from_nanos(nanos);
        *busy_until = Some(end);
        drop(busy_until);
        sleep(end - now);
    }
}
