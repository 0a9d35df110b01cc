//! Real server processes on loopback.

mod faults;
mod guards;
mod identities;
mod limits;
mod links;
mod parties;
#[cfg(feature = "pir")]
mod retrieval;
mod samples;
mod trial;

use trial::Trial;
