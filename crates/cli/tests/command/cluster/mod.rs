//! Real server processes on loopback.

#[cfg(feature = "pir")]
mod access;
mod changes;
mod costs;
#[cfg(feature = "pir")]
mod damage;
#[cfg(all(target_os = "linux", feature = "pir"))]
mod deletion;
mod demands;
mod faults;
mod guards;
mod identities;
#[cfg(feature = "pir")]
mod keys;
mod limits;
mod links;
mod matching;
mod members;
mod names;
mod noise;
mod operators;
mod parties;
mod programs;
#[cfg(all(target_os = "linux", feature = "pir"))]
mod readme;
mod relay;
mod repeats;
mod replays;
#[cfg(feature = "pir")]
mod retrieval;
mod samples;
#[cfg(all(target_os = "linux", feature = "pir"))]
mod system_errors;
mod trial;

use trial::Trial;
