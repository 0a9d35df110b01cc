//! The threads of a network. Tokio panics where it cannot start one, and here that is an error.

use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{io, panic, thread};

use crossalign_transport::lock;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{Semaphore, oneshot};

const MOST_ASYNC: usize = 8;
const MOST_BLOCKING: usize = 512;
/// A thread that has had no work for this long ends.
const IDLE: Duration = Duration::from_secs(10);

pub(crate) fn runtime() -> io::Result<Runtime> {
    let threads = thread::available_parallelism().map_or(1, usize::from).min(MOST_ASYNC);
    // This finds the usual failure without a panic's message, and the catch is for a race with it.
    _ = thread::Builder::new().spawn(|| {})?.join();
    panic::catch_unwind(|| Builder::new_multi_thread().worker_threads(threads).enable_all().build())
        .unwrap_or_else(|_| Err(io::ErrorKind::WouldBlock.into()))
}

type Task = Box<dyn FnOnce() + Send>;
type Worker = (thread::ThreadId, Sender<Task>);

/// Why work gave no result.
#[derive(Debug, thiserror::Error)]
pub(crate) enum WorkError {
    #[error(
        "the server cannot start a thread ({0}); have its operator raise its limits on threads and memory"
    )]
    NoThread(io::Error),
    #[error("the server failed on this call; see its log")]
    Panicked,
}

/// Threads for work that may block. They are started as needed.
pub(crate) struct BlockingPool {
    places: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<Worker>>>,
}

impl BlockingPool {
    pub(crate) fn new() -> Self {
        Self { places: Semaphore::new(MOST_BLOCKING).into(), idle: Arc::default() }
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, WorkError> {
        let (place, (done, result)) =
            (Arc::clone(&self.places).acquire_owned().await, oneshot::channel());
        let task: Task = Box::new(move || {
            _ = done.send(work());
            drop(place);
        });
        let idle = lock(&self.idle).pop();
        let worker = idle.map_or_else(|| self.start(), |(_, worker)| Ok(worker));
        _ = worker.map_err(WorkError::NoThread)?.send(task);
        result.await.map_err(|_| WorkError::Panicked)
    }

    fn start(&self) -> io::Result<Sender<Task>> {
        let ((worker, tasks), idle) = (channel::<Task>(), Arc::clone(&self.idle));
        let own = worker.clone();
        thread::Builder::new().spawn(move || {
            let id = thread::current().id();
            loop {
                if let Ok(task) = tasks.recv_timeout(IDLE) {
                    task();
                    lock(&idle).push((id, own.clone()));
                // If it is not on the list, a task is on its way.
                } else if lock(&idle).extract_if(.., |it| it.0 == id).count() > 0 {
                    return;
                }
            }
        })?;
        Ok(worker)
    }
}

#[tokio::test]
async fn work_may_wait_for_other_work_and_a_panic_spoils_only_its_own() {
    let (pool, (sender, receiver)) = (BlockingPool::new(), channel());
    assert!(matches!(pool.run(|| panic!("on purpose")).await, Err::<(), _>(WorkError::Panicked)));
    let (got, _) =
        tokio::join!(pool.run(move || receiver.recv()), pool.run(move || sender.send(7)));
    assert_eq!(got.unwrap(), Ok(7));
}
