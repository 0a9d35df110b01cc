use std::time::{Duration, Instant};

use crossalign_transport::Party::{Master, Server};
use crossalign_transport::{Body, Corruption, Failure, Fault, Faulty, Payload, Reply};

use crate::{Answering, Held, answer, call, noise, payload, start};

fn with_fault(fault: Fault) -> Faulty<Answering> {
    Faulty::new(Answering(payload(1)), vec![fault])
}

fn dies_after(requests: usize) -> Fault {
    Fault { dies_after: Some(requests), ..Fault::default() }
}

#[test]
fn a_server_that_is_down_neither_hears_nor_speaks() {
    let net = with_fault(Fault::down());
    for (from, to) in [(Master, 0), (Server(0), 1)] {
        assert!(matches!(call(&net, from, to, Body::Status), Err(Failure::Unreachable { .. })));
    }
    assert_eq!(call(&net, Server(2), 1, Body::Status), Ok(Reply::Done));
}

#[test]
fn requests_sent_and_received_both_use_up_a_life() {
    for life in 0..5 {
        let net = with_fault(dies_after(life));
        for (i, (from, to)) in [(Master, 0), (Server(0), 1)].repeat(3).into_iter().enumerate() {
            assert_eq!(call(&net, from, to, Body::Status).is_ok(), i < life);
        }
    }
}

#[test]
fn a_reply_is_lost_if_its_server_dies_first() {
    let held = Held::default();
    let net = Faulty::new(held.clone(), vec![dies_after(1)]);
    let end = start(&net, Master, 0, Body::Status);
    call(&net, Master, 0, Body::Status).unwrap_err();
    held.finish_newest();
    assert!(end().is_err());
}

fn corrupted(how: Corruption, words: &[u64], width: usize, to: usize, panel: usize) -> Vec<u64> {
    let fault = Fault { corruption: Some(how), ..Fault::default() };
    let net = Faulty::new(Answering(Payload::of_words(words, width)), vec![fault]);
    match call(&net, Master, to, answer(panel)) {
        Ok(Reply::Answer { payload, .. }) => payload.words(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn corruption_changes_exactly_the_promised_entries() {
    let words = [0, 0, 1, 0, 7, 3];
    let changed = |how, to, panel| -> Vec<usize> {
        let got = corrupted(how, &words, 2, to, panel);
        (0..3).filter(|i| got[2 * i..][..2] != words[2 * i..][..2]).collect()
    };
    assert_eq!(changed(Corruption::OneEntry, 0, 0), [2]);
    assert_eq!(changed(Corruption::OneEntry, 0, 1), []);
    assert_eq!(changed(Corruption::EveryEntry, 0, 1), [0, 1, 2]);
    assert_eq!(changed(Corruption::EveryEntry, 1, 0), []);
}

/// When p ≡ 1 modulo 2⁶⁴, the low word of p − 1 is zero and must not grow.
#[test]
fn a_corrupted_element_stays_in_its_field() {
    for words in [[1, 0], [u64::MAX, 5], [0, 1], [0, 1 << 59]] {
        let got = corrupted(Corruption::EveryEntry, &words, 2, 0, 0);
        assert!((got[1], got[0]) < (words[1], words[0]), "{words:?} became {got:?}");
    }
}

#[test]
fn corruption_copes_with_a_payload_of_no_width() {
    assert_eq!(corrupted(Corruption::EveryEntry, &[], 0, 0, 0), []);
}

#[test]
fn frozen_and_slow_servers_keep_the_caller_waiting() {
    let wait = Duration::from_millis(20);
    let frozen = Fault { timeout: wait, ..Fault::down() };
    let slow = Fault { delay: wait, ..Fault::default() };
    for (fault, from, to) in [(frozen, Master, 0), (slow, Master, 0), (slow, Server(0), 1)] {
        let began = Instant::now();
        assert_eq!(call(&with_fault(fault), from, to, Body::Status).is_ok(), fault == slow);
        assert!(began.elapsed() >= wait);
    }
}

#[test]
fn payloads_queue_on_a_slow_link() {
    let net = Faulty::with_slow_links(Answering(payload(1)), vec![], Some(1000.0));
    let began = Instant::now();
    let ends = [(); 3].map(|()| start(&net, Server(0), 1, noise(payload(1))));
    assert!(ends.into_iter().all(|end| end().is_ok()));
    assert!(began.elapsed() >= Duration::from_millis(3 * 16));
}

#[test]
fn a_link_with_no_usable_rate_is_cut() {
    for rate in [0.0, -1.0, f64::NAN, 1e-18, 1e-300] {
        let net = Faulty::with_slow_links(Answering(payload(1)), vec![], Some(rate));
        let outcome = call(&net, Server(0), 1, noise(payload(1)));
        assert!(matches!(outcome, Err(Failure::Unreachable { .. })), "{rate}");
    }
}
