//! The transport between real ranks. Each test starts itself again under `mpirun`.

use std::env;
use std::process::Output;
use std::sync::Arc;
use std::sync::mpsc::channel;

use crossalign_mpi::{Node, Session};
use crossalign_testkit::mpirun_here;
use crossalign_testkit::transport::{self, Probe, SERVERS};
use crossalign_transport::{Body, Failure, Id, Outcome, Party, Request, Service, Transport};

const INSIDE: &str = "CROSSALIGN_TEST_RANK";

/// Gives the run's output in the test itself, and nothing in the ranks that it starts.
fn on_ranks(
    lead: impl FnOnce(Session),
    open: impl Fn(usize, Session) -> Result<Arc<dyn Service>, &'static str>,
) -> Option<Output> {
    if env::var_os(INSIDE).is_none() {
        let mut command = mpirun_here(1 + SERVERS);
        command.arg(env::current_exe().unwrap()).args(["--nocapture", "--exact"]);
        return Some(
            command.arg(std::thread::current().name().unwrap()).env(INSIDE, "1").output().unwrap(),
        );
    }
    let node = Node::join().unwrap();
    match node.rank() {
        0 => lead(node.open("", SERVERS).unwrap()),
        rank => {
            node.serve(|_, peers| open(rank - 1, peers)).unwrap_or_else(|error| panic!("{error}"))
        }
    }
    None
}

fn probe(server: usize, peers: Session) -> Result<Arc<dyn Service>, &'static str> {
    Ok(Arc::new(Probe::new(server, Arc::new(peers))))
}

fn ask(session: &Session, to: usize, from: Party) -> Outcome {
    let (request, (sender, outcome)) =
        (Request { job: Id::default(), lane: 0, from, body: Body::Status }, channel());
    session.send(to, request, Box::new(move |outcome| sender.send(outcome).unwrap()));
    outcome.recv().unwrap()
}

#[track_caller]
fn expect(output: Option<Output>, failure: Option<&str>) {
    let Some(output) = output else { return };
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.success(), failure.is_none(), "{text}");
    assert!(text.contains(failure.unwrap_or("1 passed")), "{text}");
}

/// `CROSSALIGN_TEST_WORDS=300000000` tries a message past 2 GiB, given 12 GiB of memory.
#[test]
fn it_conforms_with_messages_of_several_chunks() {
    let words = env::var("CROSSALIGN_TEST_WORDS").map_or(5 << 19, |words| words.parse().unwrap());
    expect(on_ranks(|session| transport::check(&session, words), probe), None);
}

#[test]
fn a_rank_speaks_only_for_itself_and_only_in_an_open_session() {
    let lead = |session: Session| {
        assert_eq!(
            ask(&session, 0, Party::Server(1)),
            Err(Failure::refused("rank 0 is not server 2"))
        );
        ask(&session, 0, Party::Master).unwrap();
        session.close(());
        assert_eq!(ask(&session, 0, Party::Master), Err(Failure::refused("the job has ended")));
    };
    expect(on_ranks(lead, probe), None);
}

#[test]
fn a_server_that_cannot_start_ends_the_run_with_its_message() {
    let output = on_ranks(|session| drop(ask(&session, 1, Party::Master)), |_, _| Err("no room"));
    expect(output, Some("rank 2: no room"));
}

#[test]
fn a_server_that_panics_ends_the_run() {
    struct Broken;
    impl Service for Broken {
        fn serve(&self, _: Request) -> Outcome {
            panic!("broken")
        }
    }
    let output =
        on_ranks(|session| drop(ask(&session, 2, Party::Master)), |_, _| Ok(Arc::new(Broken)));
    expect(output, Some("rank 3: the server failed on a request"));
}
