//! A slow line on loopback, shared by the connections to any number of servers.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(10);

/// A reader may be this far ahead of the line, so that oversleeping does not leave the line idle.
const AHEAD: Duration = Duration::from_millis(2);

/// Forwards connections until it is dropped. It starts at full speed.
#[derive(Default)]
pub struct Proxy(Arc<Line>);

#[derive(Default)]
struct Line {
    up: Direction,
    down: Direction,
    delay: Mutex<Duration>,
    frozen: AtomicBool,
    stopped: AtomicBool,
    sockets: Mutex<Vec<TcpStream>>,
}

#[derive(Default)]
struct Direction {
    rate: AtomicU64,
    bytes: AtomicU64,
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

    /// Sets how long a byte is under way, in each direction.
    pub fn delay(&self, delay: Duration) {
        *self.0.delay.lock().unwrap() = delay;
    }

    /// The bytes to the servers and from them since the last call.
    pub fn take_counts(&self) -> [u64; 2] {
        [&self.0.up, &self.0.down].map(|direction| direction.bytes.swap(0, Relaxed))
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
        let (send, under_way) = channel::<(Instant, Vec<u8>)>();
        spawn(move || {
            _ = under_way.iter().try_for_each(|(arrival, bytes)| {
                sleep(arrival.saturating_duration_since(Instant::now()));
                to.write_all(&bytes)
            });
            _ = to.shutdown(Shutdown::Write);
        });
        let mut buffer = [0; 4096];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            let sent = direction.take_turn(count);
            sleep(sent.saturating_duration_since(Instant::now() + AHEAD));
            while self.frozen.load(Relaxed) && !self.stopped.load(Relaxed) {
                sleep(POLL);
            }
            let arrival = sent + *self.delay.lock().unwrap();
            if self.stopped.load(Relaxed) || send.send((arrival, buffer[..count].into())).is_err() {
                break;
            }
        }
    }
}

impl Direction {
    /// When so many more bytes will have been put on the line.
    fn take_turn(&self, bytes: usize) -> Instant {
        self.bytes.fetch_add(bytes as u64, Relaxed);
        let Some(nanos) = (bytes as u64 * 1_000_000_000).checked_div(self.rate.load(Relaxed))
        else {
            return Instant::now();
        };
        let (now, mut busy_until) = (Instant::now(), self.busy_until.lock().unwrap());
        let start = busy_until.map_or(now, |until| until.max(now));
        *busy_until.insert(start + Duration::from_nanos(nanos))
    }
}
