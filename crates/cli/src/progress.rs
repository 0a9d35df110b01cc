//! The progress bar, which shows only on a terminal.

use crossalign::{Phase, Progress};
use indicatif::{ProgressBar, ProgressStyle};

/// A bar on standard error. It is cleared when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg:36} [{bar:30}] {percent:>3}% {elapsed}");
        let style = style.expect("the template is valid").progress_chars("=> ");
        Self(ProgressBar::no_length().with_style(style))
    }

    /// A way to print a line while the bar is showing.
    #[cfg(feature = "grpc")]
    pub fn speaker(&self) -> impl Fn(String) + Send + Sync + use<> {
        let bar = self.0.clone();
        move |line| bar.suspend(|| crate::summary::say(line))
    }

    /// A callback that moves the bar.
    pub fn follower(&self) -> impl Fn(Progress) + Send + Sync + use<> {
        let bar = self.0.clone();
        move |progress| {
            if bar.is_hidden() {
                return;
            }
            let doing = match progress.phase {
                Phase::Sharing(input) => format!("sharing input {}", input + 1),
                Phase::Steps => format!("step {} of {}", progress.done + 1, progress.total + 1),
                Phase::Collecting => "computing".into(),
                Phase::Matching(_) => "matching".into(),
                Phase::Awaiting(input) => format!("waiting for input {}", input + 1),
                _ => "waiting for servers".into(),
            };
            bar.update(|state| {
                state.set_len(progress.total as u64);
                state.set_pos(progress.done as u64);
            });
            bar.set_message(match progress.lanes {
                1 => doing,
                lanes => format!("{doing}, lane {} of {lanes}", progress.lane + 1),
            });
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
