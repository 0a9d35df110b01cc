//! Real server processes on loopback.

mod faults;
mod guards;
mod identities;
mod limits;
mod links;
mod parties;
mod samples;
mod trial;

use trial::Trial;
