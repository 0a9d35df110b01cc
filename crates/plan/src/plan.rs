//! A job with nothing left open.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crossalign_audit::{Audit, audit};
use crossalign_error::Error;
use crossalign_field::{Lane, LaneWidth, Machine, MachineWord};
use crossalign_protocol::{Builder, Dealing, Protocol, ProtocolError};
use crossalign_scheme::{Dealers, SchemeParameters};
use crossalign_transport::Id;
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::cost::Load;
use crate::erased::AnyScheme;
use crate::{AnyProtocol, Cost, Encoding, Scheme, Workload};

/// A scheme and all its parameters, chosen for some shapes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Plan {
    pub(crate) scheme: AnyScheme,
    pub(crate) parameters: SchemeParameters,
    pub(crate) encoding: Encoding,
    pub(crate) workload: Workload,
}

impl Plan {
    /// The scheme.
    pub fn scheme(&self) -> Scheme {
        self.scheme.name.parse().unwrap_or(Scheme::Registered)
    }

    /// The scheme's name, which a registered one has too.
    pub fn scheme_name(&self) -> &'static str {
        self.scheme.name
    }

    /// The number of servers (S).
    pub fn servers(&self) -> usize {
        self.parameters.servers
    }

    /// How many servers may pool what they see (X).
    pub fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    /// The number of servers whose work the result takes (R).
    pub fn threshold(&self) -> usize {
        if self.scheme.tolerates_stragglers {
            self.fewest_servers()
        } else {
            self.parameters.servers
        }
    }

    /// How many wrong answers are corrected.
    pub fn byzantine(&self) -> usize {
        self.parameters.byzantine
    }

    /// How many servers may fail, beside those that answer wrongly.
    pub fn stragglers(&self) -> usize {
        self.parameters.servers - self.threshold() - 2 * self.parameters.byzantine
    }

    /// The (m, p, n) that cut A into m×p blocks and B into p×n.
    pub fn partition(&self) -> [usize; 3] {
        self.parameters.partition
    }

    /// The levels of Strassen's algorithm; 0 in the other schemes.
    pub fn levels(&self) -> usize {
        self.parameters.levels
    }

    /// The groups in a round (ℓ).
    pub fn groups(&self) -> usize {
        self.parameters.groups
    }

    /// The products in a group (K_c).
    pub fn group_size(&self) -> usize {
        self.parameters.group_size
    }

    /// Who deals the noise.
    pub fn dealers(&self) -> Dealers {
        self.parameters.dealers
    }

    /// The width of its lanes.
    pub fn lane_width(&self) -> LaneWidth {
        self.encoding.width
    }

    /// Whether a block that is uniform to its recipient travels as a seed.
    pub fn seeds(&self) -> bool {
        self.encoding.seeds
    }

    /// The rounds that the batch takes.
    pub fn rounds(&self) -> usize {
        self.workload.batch.div_ceil(self.parameters.groups * self.parameters.group_size).max(1)
    }

    /// The polynomials that the servers evaluate one after another; 1 for a product. No party sees
    /// the values between them.
    pub fn steps(&self) -> usize {
        self.workload.steps()
    }

    /// Who could learn what, in a sentence or two.
    pub fn secrecy(&self) -> String {
        let (servers, learn) = match self.parameters.colluding {
            0 => {
                return "none: with --colluding 0 the servers and the master can see the inputs"
                    .into();
            }
            1 => ("any 1 server".into(), "learns"),
            x => (format!("any {x} servers"), "together learn"),
        };
        let master = match self.parameters.dealers {
            Dealers::OneServer => "provided that it acts alone".into(),
            _ => format!("even with {servers}"),
        };
        let more = self.parameters.colluding + 1;
        let caveat = match self.parameters.dealers {
            _ if self.scheme.has_second_round => {
                "; the messages between the servers together reveal the result"
            }
            Dealers::Servers | Dealers::OneServer if self.parameters.byzantine > 0 => {
                "; the dealers are trusted, since wrong noise cannot be caught"
            }
            _ if self.steps() > 1 => {
                "; between steps only padded values are opened, and every server and source is \
                 trusted to follow the protocol"
            }
            _ => "",
        };
        format!(
            "{servers} {learn} nothing but the shapes ({more} together could learn the inputs); \
             the master learns only the result, {master}{caveat}"
        )
    }

    /// The traffic and the work.
    pub fn cost(&self) -> Cost {
        self.load().cost(self.lane_width().bytes())
    }

    /// Decides who can learn what, by exact rank computations on the code's own matrices in every
    /// lane that a job could take. For a program, those are the matrices of its step of the highest
    /// degree.
    ///
    /// # Errors
    /// If the scheme cannot build its code, or there is no randomness to sample coalitions with.
    pub fn audit(&self) -> Result<Audit, Error> {
        crossalign_error::start_threads()?;
        let (lanes, mut plan) = (0..self.lane_width().primes().len(), self.clone());
        if self.workload.circuit.is_some() {
            plan.workload = Workload::of_degree(self.parameters.degree);
            plan.parameters.operands = self.parameters.degree;
        }
        Ok(crate::with_protocol!(plan.protocol(Id::default(), lanes)?, |protocol| audit(
            &protocol
        ))?)
    }

    #[doc(hidden)]
    pub fn workload(&self) -> &Workload {
        &self.workload
    }

    /// Who really deals.
    #[doc(hidden)]
    pub fn dealing(&self) -> Dealing {
        let SchemeParameters { servers, colluding, dealers, .. } = self.parameters;
        match dealers {
            _ if self.scheme.has_second_round => Dealing::Servers(servers),
            // A step is opened under a deal, even where there is nothing to hide.
            _ if colluding == 0 && self.steps() > 1 => Dealing::Servers(1),
            _ if colluding == 0 => Dealing::Nobody,
            Dealers::OneServer => Dealing::Servers(1),
            Dealers::Sources => Dealing::Sources,
            _ => Dealing::Servers(colluding + 1),
        }
    }

    /// Whether every server shares its result with every other.
    #[doc(hidden)]
    pub fn has_second_round(&self) -> bool {
        self.scheme.has_second_round
    }

    /// The fewest servers that these parameters run on.
    pub(crate) fn fewest_servers(&self) -> usize {
        (self.scheme.threshold)(&self.parameters)
    }

    pub(crate) fn load(&self) -> Load {
        let mut last = self.parameters;
        self.workload
            .circuit
            .iter()
            .for_each(|circuit| last.degree = circuit.degree(circuit.last()));
        let costs = (self.scheme.costs)(&last);
        let seeded = match self.encoding.seeds {
            true => [self.colluding(), (self.scheme.noise_blocks)(&last)],
            false => [0; 2],
        };
        Load::new(&self.parameters, costs, (self.dealing(), seeded), &self.workload, self.rounds())
    }

    /// Lower is better: a server's work, then the threshold, so that servers of no use stay spare.
    pub(crate) fn rank(&self) -> (u128, usize) {
        (self.load().effort(self.scheme.has_second_round), self.threshold())
    }

    /// The protocol for these `lanes` of a job.
    #[doc(hidden)]
    pub fn protocol(&self, job: Id, lanes: Range<usize>) -> Result<AnyProtocol, ProtocolError> {
        self.protocol_apart_from(job, lanes, &[])
    }

    /// The same, where masters run these servers, which had better open no step.
    #[doc(hidden)]
    pub fn protocol_apart_from(
        &self,
        job: Id,
        lanes: Range<usize>,
        masters: &[usize],
    ) -> Result<AnyProtocol, ProtocolError> {
        Ok(match self.lane_width() {
            LaneWidth::Wide => AnyProtocol::Wide(self.protocol_on(job, lanes, masters)?),
            _ => AnyProtocol::Narrow(self.protocol_on(job, lanes, masters)?),
        })
    }

    fn protocol_on<W: MachineWord>(
        &self,
        job: Id,
        lanes: Range<usize>,
        masters: &[usize],
    ) -> Result<Arc<Protocol<Machine<W>>>, ProtocolError> {
        let (first, lanes) = (lanes.start, &Vec::from_iter(lanes.map(Machine::new)));
        let code = |lane: &Machine<W>, degree| {
            let mut parameters = self.parameters;
            parameters.degree = degree;
            lane.enter(|| (self.scheme.code)(parameters))
        };
        let plain = lanes.iter().filter(|_| self.workload.circuit.is_none());
        let codes =
            plain.map(|lane| code(lane, self.parameters.degree)).collect::<Result<_, _>>()?;
        let builder = Builder::for_lanes(codes, self.workload.map.clone())
            .address(job, first)
            .dealers(self.dealing())
            .byzantine(self.parameters.byzantine)
            .seeds(self.encoding.seeds)
            .needs_all(!self.scheme.tolerates_stragglers);
        match &self.workload.circuit {
            Some(circuit) => builder.build_program(lanes, circuit, code, masters),
            None => builder.build(lanes, self.workload.batch, &self.workload.operands),
        }
    }
}

/// The scheme, and the flags that would choose these parameters.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [m, p, n] = self.parameters.partition;
        f.write_str(self.scheme.name)?;
        if self.scheme.takes_partition() {
            write!(f, " --partition {m},{p},{n}")?;
        }
        let counts = [
            ("--levels", self.parameters.levels, 0),
            ("--groups", self.parameters.groups, 1),
            ("--group-size", self.parameters.group_size, 1),
        ];
        let mut telling = counts.into_iter().filter(|(_, count, plain)| count > plain);
        telling.try_for_each(|(flag, count, _)| write!(f, " {flag} {count}"))
    }
}

/// A row of `crossalign plan --json`.
impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        macro_rules! fields {
            ($($name:ident),*) => {{
                let mut row = serializer.serialize_struct("Plan", 2 + [$(stringify!($name)),*].len())?;
                row.serialize_field("scheme", self.scheme.name)?;
                $(row.serialize_field(stringify!($name), &self.$name())?;)*
                row.serialize_field("lane_bits", &self.lane_width().bits())?;
                row.end()
            }};
        }
        fields!(
            servers, threshold, colluding, stragglers, byzantine, partition, levels, groups,
            group_size, rounds, steps, dealers, seeds, cost
        )
    }
}
