//! One rank's part in a run, from joining it to leaving it.

use std::collections::hash_map::{Entry, HashMap};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crossalign_transport::{Failure, Party, Reply, Request, Service, Volume, lock};
use mpi::Threading;
use mpi::traits::Communicator;

use crate::message::Message;
use crate::pump::{self, Order};
use crate::session::Outbox;
use crate::{MpiError, Session};

/// A message for this rank as a server, with its sender.
type Arrival = Result<(usize, Message), MpiError>;

/// This process, as a rank. Dropping rank 0 ends the run, once the slowest rank has noticed.
/// Dropping a server before that aborts it.
pub struct Node {
    rank: usize,
    servers: usize,
    outbox: Arc<Outbox>,
    inbox: (Sender<Arrival>, Mutex<Receiver<Arrival>>),
    stopped: AtomicBool,
    pump: Option<JoinHandle<()>>,
}

/// A session's service on this server.
struct Hosted {
    service: Arc<dyn Service>,
    from_servers: Mutex<Volume>,
}

impl Node {
    /// Starts MPI, which a process can do once.
    ///
    /// # Errors
    /// If it was started before, or cannot be used from threads.
    pub fn join() -> Result<Self, MpiError> {
        let ((order, orders), (arrive, arrivals), (say, joined)) =
            (channel(), channel(), channel());
        let outbox = Arc::new(Outbox::new(order));
        let (replies, inbox) = (Arc::clone(&outbox), arrive.clone());
        let pump = move || {
            let (_universe, world) = match mpi::initialize_with_threading(Threading::Funneled) {
                None => return drop(say.send(Err(MpiError::AlreadyStarted))),
                Some((_, Threading::Single)) => return drop(say.send(Err(MpiError::NoThreads))),
                Some((universe, _)) => (universe, mpi::topology::SimpleCommunicator::world()),
            };
            let (own, ranks) = (world.rank() as usize, world.size() as usize);
            _ = say.send(Ok((own, ranks)));
            pump::run(&world, &orders, |rank, frame| match Message::decode(frame) {
                Some(Message::Reply { call, from_servers, bytes, outcome }) => {
                    replies.answer(call, outcome, Volume { elements: from_servers, bytes });
                }
                Some(message) => _ = inbox.send(Ok((rank, message))),
                // Rank 0 reads no inbox, and a server of another version would have ended the run.
                None if own == 0 => world.abort(1),
                None => _ = inbox.send(Err(MpiError::Unreadable { rank })),
            });
        };
        let pump =
            thread::Builder::new().spawn(pump).map_err(|cause| MpiError::Thread { cause })?;
        let (rank, ranks) = joined.recv().unwrap_or(Err(MpiError::AlreadyStarted))?;
        let (servers, inbox) = (ranks - 1, (arrive, Mutex::new(arrivals)));
        let node = Self { rank, servers, outbox, inbox, stopped: false.into(), pump: Some(pump) };
        if servers == 0 { Err(MpiError::Alone) } else { Ok(node) }
    }

    /// Its rank.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The ranks besides rank 0.
    pub fn servers(&self) -> usize {
        self.servers
    }

    /// On rank 0: a way to the first `servers`, which each make a service from `description`.
    ///
    /// # Errors
    /// If this is not rank 0.
    pub fn open(&self, description: &str, servers: usize) -> Result<Session, MpiError> {
        if self.rank != 0 {
            return Err(MpiError::WrongRank { rank: self.rank, action: "run a job" });
        }
        Ok(Session::new(&self.outbox, self.outbox.number(), description, servers.min(self.servers)))
    }

    /// On any other rank: serves until rank 0 leaves. `open` makes each session's service from its
    /// description and the way to the other servers.
    ///
    /// # Errors
    /// If this is rank 0, a message cannot be read, or `open` fails.
    #[expect(clippy::missing_panics_doc, reason = "this node holds a sender")]
    pub fn serve<E: Display>(
        &self,
        open: impl Fn(&str, Session) -> Result<Arc<dyn Service>, E>,
    ) -> Result<(), MpiError> {
        if self.rank == 0 {
            return Err(MpiError::WrongRank { rank: 0, action: "serve" });
        }
        // A closed session is remembered, or a late panel would open it again.
        let mut sessions = HashMap::<u64, Option<Arc<Hosted>>>::new();
        let arrivals = self.inbox.1.lock().unwrap_or_else(PoisonError::into_inner);
        while !self.stopped.load(Ordering::Relaxed) {
            let (caller, message) = arrivals.recv().expect("this node holds a sender")?;
            match message {
                Message::Call { call, session, description, request } => {
                    if let Entry::Vacant(slot) = sessions.entry(session) {
                        let peers = Session::new(&self.outbox, session, &description, self.servers);
                        let service = open(&description, peers).map_err(|cause| {
                            MpiError::Server { rank: self.rank, cause: cause.to_string() }
                        })?;
                        let hosted = Hosted { service, from_servers: Mutex::default() };
                        slot.insert(Some(Arc::new(hosted)));
                    }
                    self.dispatch(sessions[&session].clone(), caller, call, request);
                }
                Message::Close { call, session } => {
                    let hosted = sessions.insert(session, None).flatten();
                    let from_servers = hosted.map(|it| *lock(&it.from_servers)).unwrap_or_default();
                    self.outbox.send(caller, Message::reply(call, from_servers, Ok(Reply::Done)));
                }
                Message::Stop => self.stopped.store(true, Ordering::Relaxed),
                Message::Reply { .. } => unreachable!("replies go straight to their calls"),
            }
        }
        Ok(())
    }

    /// Serves a request on a thread of its own, since it may wait for other requests.
    fn dispatch(&self, hosted: Option<Arc<Hosted>>, caller: usize, call: u64, request: Request) {
        let (rank, outbox, inbox) = (self.rank, Arc::clone(&self.outbox), self.inbox.0.clone());
        let reply = move |outcome, from_servers| {
            outbox.send(caller, Message::reply(call, from_servers, outcome));
        };
        let origin =
            if let Party::Server(server) = request.from { server.saturating_add(1) } else { 0 };
        let hosted = match hosted {
            None => return reply(Err(Failure::refused("the job has ended")), Volume::default()),
            Some(_) if origin != caller => {
                return reply(
                    Err(Failure::refused(format!("rank {caller} is not {}", request.from))),
                    Volume::default(),
                );
            }
            Some(hosted) => hosted,
        };
        let serve = move || {
            let volume = request.body.volume().filter(|_| caller != 0);
            // Counted first, so that an answer that rests on these elements has them in its count.
            *lock(&hosted.from_servers) += volume.unwrap_or_default();
            match catch_unwind(AssertUnwindSafe(|| hosted.service.serve(request))) {
                Ok(outcome) => {
                    if let (Ok(Reply::Answer { payload, .. }), 1..) = (&outcome, caller) {
                        *lock(&hosted.from_servers) += payload.volume();
                    }
                    reply(outcome, *lock(&hosted.from_servers))
                }
                Err(_) => {
                    let cause = "the server failed on a request; see above".into();
                    _ = inbox.send(Err(MpiError::Server { rank, cause }));
                }
            }
        };
        blocking::unblock(serve).detach();
    }

    /// Ends every rank at once, and gives the run this exit status.
    pub fn abort(&self, status: i32) -> ! {
        self.outbox.order(Order::Abort { status });
        loop {
            thread::park();
        }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if self.rank == 0 {
            (1..=self.servers).for_each(|rank| self.outbox.send(rank, Message::Stop));
        } else if !*self.stopped.get_mut() {
            self.abort(1);
        }
        self.outbox.leave();
        _ = self.pump.take().map(JoinHandle::join);
    }
}
