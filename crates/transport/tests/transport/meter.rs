use std::thread::sleep;
use std::time::{Duration, Instant};

use crossalign_transport::Party::{Master, Server, Source};
use crossalign_transport::{Body, Fault, Faulty, Meter, Reading, SeedBytes, Volume};

use crate::{Answering, Held, answer, call, deal, noise, payload, share, start};

#[test]
fn elements_are_counted_by_sender_across_transports() {
    let meter = Meter::default();
    for _ in 0..2 {
        let net = meter.wrap(Answering(payload(11)));
        call(&net, Source(0), 0, share(payload(2))).unwrap();
        call(&net, Source(2), 1, share(payload(3))).unwrap();
        call(&net, Source(0), 1, noise(payload(5))).unwrap();
        call(&net, Server(0), 1, noise(payload(100))).unwrap();
        call(&net, Master, 1, answer(0)).unwrap();
        call(&net, Master, 1, Body::Status).unwrap();
    }
    let Reading { upload, between_servers, download, dealing, .. } = meter.read();
    let upload: Vec<u64> = upload.iter().map(|it| it.elements).collect();
    assert_eq!((upload, between_servers.elements, download.elements), (vec![14, 0, 6], 200, 22));
    assert_eq!(dealing, Duration::ZERO);
}

#[test]
fn a_seed_counts_as_its_own_bytes_and_the_elements_that_it_stands_for() {
    let (meter, seed) = (Meter::default(), SeedBytes([77; 32]));
    let body = Body::Seed { deal: None, run: crate::ID, seed, elements: 1000 };
    assert!(!format!("{body:?}").contains("77, 77"), "a seed stays out of Debug");
    call(&meter.wrap(Answering(payload(1))), Source(0), 0, body).unwrap();
    assert_eq!(meter.read().upload, [Volume { elements: 1000, bytes: 32 }]);
}

#[test]
fn failed_requests_count_for_nothing() {
    let meter = Meter::default();
    let net = meter.wrap(Faulty::new(Answering(payload(1)), vec![Fault::down()]));
    call(&net, Source(0), 0, share(payload(1))).unwrap_err();
    call(&net, Server(1), 0, noise(payload(1))).unwrap_err();
    call(&net, Master, 0, Body::Deal(deal())).unwrap_err();
    call(&net, Master, 0, answer(0)).unwrap_err();
    assert_eq!(meter.read(), Reading::default());
}

#[test]
fn a_request_inside_another_neither_hides_nor_doubles_its_time() {
    let (meter, held, pause) = (Meter::default(), Held::default(), Duration::from_millis(20));
    let (net, began) = (meter.wrap(held.clone()), Instant::now());
    let _ends = [(); 2].map(|()| {
        let end = start(&net, Master, 0, Body::Deal(deal()));
        sleep(pause);
        end
    });
    held.finish_newest();
    held.finish_newest();
    let (reading, bounds) = (meter.read(), 2 * pause..=began.elapsed());
    assert!(bounds.contains(&reading.dealing), "{reading:?}");
    assert!(bounds.contains(&reading.slowest_server), "{reading:?}");
}
