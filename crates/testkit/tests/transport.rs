//! The in-process transport conforms, and the suite catches transports that do not.

use std::sync::Arc;

use crossalign_testkit::transport::{Probe, SERVERS, check};
use crossalign_transport::{Body, Callback, InProcess, Payload, Request, Service, Transport};

type Tamper = fn(&mut usize, &mut Request);

struct Tampering(Arc<InProcess>, Tamper);

impl Transport for Tampering {
    fn send(&self, mut to: usize, mut request: Request, done: Callback) {
        self.1(&mut to, &mut request);
        self.0.send(to, request, done);
    }
}

fn run(tamper: Tamper) {
    let network = Arc::new(InProcess::new(SERVERS));
    let probe = |index| Arc::new(Probe::new(index, network.clone())) as Arc<dyn Service>;
    let probes: Vec<_> = (0..SERVERS).map(probe).collect();
    probes.iter().enumerate().for_each(|(index, probe)| network.attach(index, probe));
    check(&Tampering(network, tamper), 1 << 20);
}

#[test]
fn the_in_process_transport_conforms() {
    run(|_, _| {});
}

#[test]
#[should_panic(expected = "the wrong server replied")]
fn misdelivery_is_caught() {
    run(|to, _| *to = 0);
}

#[test]
#[should_panic(expected = "a request was changed")]
fn a_lost_field_is_caught() {
    run(|_, request| request.lane = 0);
}

#[test]
#[should_panic(expected = "a payload was changed")]
fn a_swap_in_a_long_payload_is_caught() {
    run(|_, request| match &mut request.body {
        Body::Share { payload, .. } if payload.elements() > 1 << 16 => {
            let mut words = payload.words();
            words.swap(0, 1 << 16);
            *payload = Payload::of_words(&words, payload.element_size / 8);
        }
        _ => {}
    });
}
