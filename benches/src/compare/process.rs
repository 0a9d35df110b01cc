//! What a child process used.

use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{fs, io};

use anyhow::{Result, ensure};
use rustix::process::{Pid, Signal, kill_process};
use wait4::Wait4;

#[derive(Clone, Copy)]
pub struct Usage {
    pub cpu: f64,
    pub wall: f64,
    /// The most bytes resident, mapped files included.
    pub peak: f64,
    /// The most bytes resident that are in no file. It is sampled, and is zero off Linux.
    pub own_peak: f64,
}

/// A process that is ended if it is dropped unfinished.
pub struct Running {
    child: Option<Child>,
    start: Instant,
    sampler: Option<(Sender<()>, JoinHandle<[f64; 2]>)>,
}

fn resident(id: u32) -> Option<[f64; 2]> {
    let status = fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    let bytes = |key| -> Option<f64> {
        let kibibytes: f64 = status
            .lines()
            .find_map(|it| it.strip_prefix(key))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()?;
        Some(1024.0 * kibibytes)
    };
    Some([bytes("VmHWM:")?, bytes("RssAnon:")? + bytes("RssShmem:")?])
}

impl Running {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let (start, child) = (Instant::now(), command.stdout(Stdio::null()).spawn()?);
        let (id, (running, ended)) = (child.id(), channel());
        let sampler = thread::spawn(move || {
            let mut peaks = [0.0_f64; 2];
            while ended
                .recv_timeout(Duration::from_millis(5))
                .is_err_and(|it| it == std::sync::mpsc::RecvTimeoutError::Timeout)
            {
                let now = resident(id).unwrap_or_default();
                peaks = [0, 1].map(|kind| peaks[kind].max(now[kind]));
            }
            peaks
        });
        Ok(Self { child: Some(child), start, sampler: Some((running, sampler)) })
    }

    pub fn finish(mut self) -> Result<Usage> {
        let used = self.child.take().expect("it has not finished").wait4()?;
        let wall = self.start.elapsed().as_secs_f64();
        let (running, sampler) = self.sampler.take().expect("it has not finished");
        drop(running);
        let [peak, own_peak] = sampler.join().expect("the sampler does not panic");
        ensure!(used.status.success(), "a command ended with {}", used.status);
        Ok(Usage {
            cpu: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
            wall,
            peak,
            own_peak,
        })
    }

    pub fn terminate(self) -> Result<Usage> {
        kill_process(
            Pid::from_child(self.child.as_ref().expect("it has not finished")),
            Signal::TERM,
        )?;
        self.finish()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            _ = child.kill();
            _ = child.wait();
        }
    }
}
