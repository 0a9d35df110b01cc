//! Servers that answer wrongly.

use std::time::Duration;

use crossalign_protocol::{Dealing, ProtocolError};
use crossalign_transport::Corruption::{self, EveryEntry, OneEntry};
use crossalign_transport::{Body, Fault, Reply};

use crate::job::{DEALINGS, Job, R, builder, faults, named};
use crate::spy::{change, tampered};

fn job(byzantine: usize, spare: usize, dealers: Dealing) -> Job {
    Job::of(builder(R + 2 * byzantine + spare).dealers(dealers).byzantine(byzantine))
}

fn lies(corruption: Corruption) -> Fault {
    Fault { corruption: Some(corruption), ..Fault::default() }
}

#[test]
fn any_liar_is_corrected_and_named() {
    for dealers in DEALINGS {
        assert_eq!(job(1, 0, dealers).run(Vec::new()).unwrap().corrupt, [0; 0]);
        for corruption in [OneEntry, EveryEntry] {
            for liar in 0..R + 2 {
                let collected = job(1, 0, dealers).run(faults([(liar, lies(corruption))]));
                assert_eq!(collected.unwrap().corrupt, [liar]);
            }
        }
    }
}

#[test]
fn two_liars_are_corrected_if_planned_for_and_an_error_if_not() {
    for second in 1..R + 2 {
        for first in 0..second {
            for kinds in [[OneEntry, OneEntry], [OneEntry, EveryEntry], [EveryEntry, EveryEntry]] {
                let liars = faults([first, second].into_iter().zip(kinds.map(lies)));
                let collected = job(2, 0, Dealing::Sources).run(liars).unwrap();
                assert_eq!(collected.corrupt, [first, second]);
            }
            // Two small errors can look like one at a third server, so these span the whole word.
            let job = job(1, 0, Dealing::Sources);
            for entries in [1, usize::MAX] {
                let servers = tampered(&job, move |server, _, outcome| {
                    if let Ok(Reply::Answer { payload, .. }) = outcome
                        && [first, second].contains(&server)
                    {
                        change(payload, |words| {
                            words.iter_mut().take(entries).for_each(|it| *it /= 2)
                        });
                    }
                });
                let result = job.run_on(&servers, ());
                assert!(matches!(result, Err(ProtocolError::Irreconcilable { byzantine: 1, .. })));
            }
        }
    }
}

#[test]
fn liars_in_different_panels_count_together() {
    let job = job(1, 0, Dealing::Sources);
    let servers = tampered(&job, |server, request, outcome| {
        if let (Body::Answer { panel, .. }, Ok(Reply::Answer { payload, .. })) =
            (&request.body, outcome)
            && server < 2
            && *panel == server
        {
            change(payload, |words| words[0] /= 2);
        }
    });
    assert!(matches!(job.run_on(&servers, ()), Err(ProtocolError::Irreconcilable { .. })));
}

#[test]
fn a_liar_is_corrected_among_stragglers() {
    let frozen = Fault { timeout: Duration::from_secs(3600), ..Fault::down() };
    let slow_liar = Fault { delay: Duration::from_millis(3), ..lies(OneEntry) };
    for dealers in DEALINGS {
        let listed = faults([(0, Fault::down()), (2, slow_liar), (4, frozen)]);
        assert_eq!(job(1, 2, dealers).run(listed).unwrap().corrupt, [2]);
    }
}

#[test]
fn too_few_answers_to_correct_a_liar_still_detect_one() {
    for dealers in DEALINGS {
        let job = job(1, 0, dealers);
        assert_eq!(job.run(faults([(3, Fault::down())])).unwrap().corrupt, [0; 0]);
        let result = job.run(faults([(3, Fault::down()), (1, lies(OneEntry))]));
        assert!(matches!(result, Err(ProtocolError::Irreconcilable { .. })), "{result:?}");
        let result = job.run(faults([(3, Fault::down()), (1, Fault::down())]));
        assert!(matches!(result, Err(ProtocolError::TooFewAnswers { .. })), "{result:?}");
    }
}

#[test]
fn a_malformed_answer_puts_its_server_out() {
    let job = job(0, 1, Dealing::Sources);
    let servers = tampered(&job, |server, _, outcome| {
        if let (1, Ok(Reply::Answer { payload, .. })) = (server, outcome) {
            change(payload, |words| words[0] = u64::MAX);
        }
    });
    let collected = job.run_on(&servers, ()).unwrap();
    assert_eq!((named(&collected.absent), collected.corrupt), (vec![1], vec![1]));
}
