//! Stopping a job from outside.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};

/// Lets Ctrl-C and SIGTERM end a job in good order, so that the servers are told. They keep their
/// usual effect until the job first asks, and a second one has it again.
pub fn stop_on_signal() -> impl Fn() -> bool + Send + Sync {
    use signal_hook::{consts, flag};
    let (stop, watching) = (Arc::new(AtomicBool::new(false)), Once::new());
    move || {
        watching.call_once(|| {
            for signal in [consts::SIGINT, consts::SIGTERM] {
                _ = flag::register_conditional_default(signal, Arc::clone(&stop))
                    .and_then(|_| flag::register(signal, Arc::clone(&stop)));
            }
        });
        stop.load(Ordering::Relaxed)
    }
}
