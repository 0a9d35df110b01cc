//! A slow line is not silence, and a frozen server is.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crossalign_grpc::Network;
use crossalign_grpc::wire::call;
use crossalign_testkit::Proxy;
use crossalign_transport::PATIENCE;

use crate::{LONG, PANEL, Servers, download, send, upload};

const PAST_PATIENCE: Duration = Duration::from_secs(4);

fn behind_proxy(count: usize) -> (Servers, Proxy, Network) {
    let (servers, proxy) = (Servers::start(count, "127.0.0.1:0"), Proxy::default());
    let addresses: Vec<_> = (0..count).map(|server| proxy.to(servers.address(server))).collect();
    let network = Network::new(servers.known_as(&addresses)).unwrap();
    (servers, proxy, network)
}

/// A window of calls to each of five servers. The line then gets fast, to keep the test short.
fn windows_pass(up: u64, down: u64, call: call::Kind) {
    let (_servers, proxy, network) = behind_proxy(5);
    proxy.throttle(up, down);
    let calls: Vec<_> = (0..5 * 8).map(|n| send(&network, n % 5, call.clone())).collect();
    sleep(PAST_PATIENCE);
    proxy.throttle(0, 0);
    calls.into_iter().for_each(|call| call.outcome().unwrap());
}

#[test]
fn panels_pass_a_slow_shared_uplink() {
    windows_pass(250_000, 0, upload(PANEL));
}

#[test]
fn panels_pass_a_downlink_on_which_one_tls_record_outlasts_the_patience() {
    windows_pass(0, 25_000, download());
}

#[test]
fn a_frozen_server_is_silent_though_its_kernel_takes_calls() {
    let (_servers, proxy, network) = behind_proxy(1);
    send(&network, 0, upload(0)).outcome().unwrap();
    proxy.freeze(true);
    let (first, start) = (send(&network, 0, upload(0)), Instant::now());
    let cause = loop {
        assert!(start.elapsed() < LONG, "small calls kept it alive");
        send(&network, 0, upload(0));
        if let Ok(outcome) = first.0.recv_timeout(Duration::from_millis(100)) {
            break outcome.unwrap_err();
        }
    };
    assert!(cause.contains("silent for 2.5s") && cause.contains("--patience"), "{cause}");

    proxy.freeze(false);
    let start = Instant::now();
    while send(&network, 0, upload(0)).outcome().is_err() {
        assert!(start.elapsed() < LONG, "it was never tried again");
        sleep(Duration::from_millis(50));
    }
}

#[test]
fn the_least_patience_is_a_second() {
    let (_servers, proxy, network) = behind_proxy(1);
    assert_eq!(network.peers().patience(), PATIENCE);
    network.peers().set_patience(Duration::ZERO);
    assert_eq!(network.peers().patience(), Duration::from_secs(1));
    proxy.freeze(true);
    let cause = send(&network, 0, upload(0)).outcome().unwrap_err();
    assert!(cause.contains("silent for 1.0s"), "{cause}");
}

#[test]
fn more_patience_outlasts_a_freeze_on_old_and_new_connections() {
    let (_servers, proxy, network) = behind_proxy(2);
    send(&network, 0, upload(0)).outcome().unwrap();
    network.peers().set_patience(Duration::MAX);
    proxy.freeze(true);
    let calls = [0, 1].map(|server| send(&network, server, upload(PANEL)));
    sleep(PAST_PATIENCE);
    proxy.freeze(false);
    calls.into_iter().for_each(|call| call.outcome().unwrap());
}
