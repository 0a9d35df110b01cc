//! Names, their resolvers, and the forms of an address.

use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::sleep;
use std::time::Duration;

use crossalign_grpc::Network;
use socket2::SockRef;

use crate::{Servers, generate, send, upload};

const NAME: [&str; 1] = ["north.test:7401"];

#[test]
fn a_resolver_may_take_longer_than_the_patience() {
    let servers = Servers::start(1, "127.0.0.1:0");
    let address = servers.address(0);
    let resolver = move |host: &str, port| {
        assert_eq!((host, port), ("north.test", 7401));
        sleep(Duration::from_secs(4));
        Ok(vec![address])
    };
    let network = Network::with_resolver(servers.known_as(&NAME), resolver).unwrap();
    send(&network, 0, upload(0)).outcome().unwrap();
}

#[test]
fn calls_that_wait_together_share_one_failure_to_resolve() {
    let (servers, lookups) = (Servers::start(1, "127.0.0.1:0"), Arc::new(AtomicUsize::new(0)));
    let count = Arc::clone(&lookups);
    let resolver = move |_: &str, _| {
        count.fetch_add(1, Ordering::Relaxed);
        sleep(Duration::from_secs(1));
        Err(io::Error::other("no such name"))
    };
    let network = Network::with_resolver(servers.known_as(&NAME), resolver).unwrap();
    for call in [(); 8].map(|()| send(&network, 0, upload(0))) {
        let cause = call.outcome().unwrap_err();
        assert!(cause.contains("cannot resolve north.test (no such name)"), "{cause}");
    }
    assert!(lookups.load(Ordering::Relaxed) < 8);
}

fn call_at(servers: &Servers, addresses: Vec<SocketAddr>) -> Result<(), String> {
    let resolver = move |_: &str, _| Ok(addresses.clone());
    let network = Network::with_resolver(servers.known_as(&NAME), resolver).unwrap();
    // An address that is waited for, and not raced, holds the call for good.
    network.peers().set_patience(Duration::MAX);
    send(&network, 0, upload(0)).outcome()
}

#[test]
fn dead_addresses_do_not_fail_a_name_that_has_a_live_one() {
    let servers = Servers::start(2, "127.0.0.1:0");
    let [mute, full] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    // Linux drops new connections without a word while the backlog is full.
    SockRef::from(&full).listen(0).unwrap();
    let _backlog = TcpStream::connect(full.local_addr().unwrap()).unwrap();
    // The port of a connection's own end is taken, and nothing listens on it.
    let closed = TcpStream::connect(mute.local_addr().unwrap()).unwrap();
    let [full, mute, closed] =
        [full.local_addr(), mute.local_addr(), closed.local_addr()].map(Result::unwrap);
    let [live, other] = [0, 1].map(|server| servers.address(server));
    call_at(&servers, vec![full, mute, closed, other, live]).unwrap();

    for (addresses, words) in [
        (vec![], "cannot resolve north.test"),
        (vec![closed], "refused"),
        (vec![closed, other, closed], "its certificate is not the one pinned"),
    ] {
        let cause = call_at(&servers, addresses).unwrap_err();
        assert!(cause.contains(words), "{cause}");
    }
}

#[test]
fn a_new_ipv6_address_needs_brackets_and_a_port() {
    for address in ["2001:db8::10", "::1:7401", "[::1]", "[::1:7401", "[north]:7401", "[::1]:0"] {
        let cause = generate("north", Some(address)).unwrap_err();
        assert!(cause.contains("[2001:db8::10]:7401"), "{cause}");
    }
    for address in ["[2001:db8::10]:7401", "[fe80::1%eth0]:7401", "127.0.0.1:7401", NAME[0]] {
        generate("north", Some(address)).unwrap();
    }
}

#[test]
fn a_cluster_file_may_have_an_ipv6_address_with_or_without_brackets() {
    if TcpListener::bind("[::1]:0").is_err() {
        return eprintln!("skipped: this machine has no IPv6 loopback");
    }
    let servers = Servers::start(1, "[::1]:0");
    for host in ["[::1]", "::1"] {
        let address = format!("{host}:{}", servers.address(0).port());
        send(&Network::new(servers.known_as(&[address])).unwrap(), 0, upload(0)).outcome().unwrap();
    }
}
