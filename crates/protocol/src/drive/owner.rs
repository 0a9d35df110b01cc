//! A job whose sources and master are one party.

use std::time::{Duration, Instant};

use crossalign_field::{Field, Seed};
use crossalign_transport::{Holdings, Id, Transport};

use super::spread::{LAG, Make};
use super::{Collected, Spread, Stage, Supply, Watcher, collect, require_enough};
use crate::{Absence, Operand, Protocol, ProtocolError, Sink, Source};

/// How a job of one owner went.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Computed {
    /// The master's side.
    pub collected: Collected,
    /// The time spent making and sending shares.
    pub encoding: Duration,
    /// The time that the sources spent dealing.
    pub dealing: Duration,
}

/// Uploads to slow servers, which go on while the master collects.
struct Backlog<'a> {
    spreads: Vec<Spread<'a>>,
    last_look: Instant,
    runs: Id,
}

impl Supply for Backlog<'_> {
    fn expect_more(&mut self, _: &mut dyn Iterator<Item = &Holdings>) -> bool {
        self.spreads.retain_mut(|spread| {
            spread.charge(self.last_look.elapsed());
            spread.advance();
            !spread.is_done()
        });
        self.last_look = Instant::now();
        !self.spreads.is_empty()
    }

    fn runs(&self) -> Option<Id> {
        Some(self.runs)
    }
}

/// Shares every input under fresh masks, and collects the result into `sink`.
pub fn compute<F: Field>(
    protocol: &Protocol<F>,
    transport: &dyn Transport,
    inputs: &[&dyn Operand<F>],
    sink: &mut dyn Sink<F>,
    watcher: &dyn Watcher,
) -> Result<Computed, ProtocolError> {
    compute_on(&[], protocol, transport, inputs, sink, watcher)
}

/// As [`compute`], where the servers already hold the first sources' shares, of the runs `held`.
pub fn compute_on<'a, F: Field>(
    held: &[Id],
    protocol: &Protocol<F>,
    transport: &dyn Transport,
    inputs: &[&'a dyn Operand<F>],
    sink: &mut dyn Sink<F>,
    watcher: &dyn Watcher,
) -> Result<Computed, ProtocolError> {
    let (schedule, needed) = (&protocol.schedule, protocol.servers_needed());
    let given = held.len() + inputs.len();
    if given != schedule.sources() {
        return Err(ProtocolError::Inputs { needed: schedule.sources(), given });
    }
    let seeds = inputs.iter().map(|_| Seed::fresh()).collect::<Result<Vec<_>, _>>()?;
    let source = |(index, (input, seed)): (usize, (&&'a dyn Operand<F>, _))| {
        Source::new(protocol, index, *input, seed)
    };
    let generators = seeds.iter().map(|seed| seed as _);
    let sources: Vec<_> = (held.len()..).zip(inputs.iter().zip(generators)).map(source).collect();
    let mut absent = Vec::<Absence>::new();
    let mut spreads = Vec::new();
    let mut upload = |stage, panels, make| -> Result<Duration, ProtocolError> {
        let start = Instant::now();
        let live = (0..protocol.servers()).filter(|&s| absent.iter().all(|gone| gone.server != s));
        let mut spread = Spread::new(transport, live, 0..panels, panels, make);
        let (spare, mut decided_since) = (protocol.servers() - absent.len() - needed, None);
        spread.run_while(|spread| {
            let (done, total) = spread.progress();
            watcher.progress(stage, done, total);
            // Even a lost job waits a moment, so that its error names every server that failed.
            let decided = spread.served() >= needed || spread.failures() > spare;
            let moving_on =
                decided && decided_since.get_or_insert_with(Instant::now).elapsed() > LAG;
            !moving_on && !watcher.interrupted()
        });
        watcher.progress(stage, spread.progress().0, panels);
        absent.extend(spread.absent());
        spreads.push(spread);
        if watcher.interrupted() {
            return Err(ProtocolError::Interrupted);
        }
        require_enough(protocol, needed, absent.clone()).map(|()| start.elapsed())
    };
    let mut computed = Computed::default();
    let mut runs = held.iter().fold(Id::default(), |runs, &run| runs ^ run);
    for source in &sources {
        let (index, stage) = (source.index(), Stage::Sharing(source.index()));
        runs = runs ^ source.run();
        if let Some(dealer) = source.dealer() {
            let make: Make = Box::new(move |panel, servers| Ok(dealer.parts(panel, servers)));
            computed.dealing += upload(stage, schedule.answer_panels().count(), make)?;
        }
        let make: Make = Box::new(move |panel, servers| source.shares(panel, servers));
        let uploaded = upload(stage, schedule.share_panels(index).count(), make);
        // A failed upload has read too little to be worth reading the rest.
        computed.encoding += uploaded.map_err(|error| source.change().unwrap_or(error))?;
        source.verify()?;
    }
    let mut backlog = Backlog { spreads, last_look: Instant::now(), runs };
    let collected = collect(protocol, transport, sink, &mut backlog, watcher);
    computed.collected =
        collected.map_err(|error| sources.iter().find_map(Source::change).unwrap_or(error))?;
    Ok(computed)
}
