//! Completion time under simulated delays and slow links.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use crossalign_benches::random;
use crossalign_codec::Map;
use crossalign_field::{Lane, Matrix, Narrow, Shape};
use crossalign_gcsa::Gcsa;
use crossalign_protocol::Builder;
use crossalign_protocol::drivers::{LocalServers, Reach, compute, prepare};
use crossalign_ps::PolynomialSharing;
use crossalign_transport::{Fault, Faulty, Party};

use crate::lab::Lab;
use crate::page::medians;
use crate::plot::{self, Panel, Series};

const SERVERS: usize = 5;
const SHAPE: Shape = Shape::new(256, 256);

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Baseline,
    DealtInTheJob,
    DealtBeforehand,
}

/// What is slow: the last two servers by some milliseconds, or every link, to some MB/s.
type Slowness = (f64, Option<f64>);

fn seconds(way: Way, (delay, link): Slowness) -> Result<f64> {
    let (partition, colluding, lane) = ([1; 3], 1, Narrow::new(0));
    let builder = lane.enter(|| {
        if way == Way::Baseline {
            let parameters = crossalign_ps::Parameters { partition, colluding };
            PolynomialSharing::new(parameters, SERVERS)
                .map(|codec| Builder::new(codec, Map::chain(2)))
        } else {
            let parameters =
                crossalign_gcsa::Parameters { groups: 1, group_size: 1, partition, colluding };
            Gcsa::new(parameters, SERVERS).map(|codec| Builder::new(codec, Map::chain(2)))
        }
    });
    let protocol = builder?.seeds(true).build(&[lane], 1, &[SHAPE; 2])?;
    let mut faults = vec![Fault::default(); SERVERS];
    faults[SERVERS - 2..]
        .fill(Fault { delay: Duration::from_secs_f64(delay / 1e3), ..Fault::default() });
    let servers = LocalServers::start(&protocol, |network| {
        Faulty::with_slow_links(network, faults, link.map(|it| it * 1e6))
    });
    if way == Way::DealtBeforehand {
        prepare(&protocol, servers.transport(), Party::Master, Reach::Everyone, &())?;
    }
    let [a, b] = [(); 2]
        .map(|()| vec![Matrix::from_vec(SHAPE.rows, SHAPE.cols, random(&lane, SHAPE.area()))]);
    let (mut product, start) = (vec![Matrix::zeros(SHAPE.rows, SHAPE.cols)], Instant::now());
    compute(&protocol, servers.transport(), &[&a, &b], &mut product, &())?;
    let seconds = start.elapsed().as_secs_f64();
    let mut plain = Matrix::zeros(SHAPE.rows, SHAPE.cols);
    lane.mul_add(plain.view_mut(), a[0].view(), b[0].view());
    ensure!(product[0] == plain, "the product is wrong");
    Ok(seconds)
}

fn panel(
    title: &'static str,
    x_axis: &'static str,
    steps: &[f64],
    slowness: fn(f64) -> Slowness,
) -> Result<Panel> {
    let ways = [
        ("polynomial sharing", Way::Baseline),
        ("GCSA-NA, noise dealt in the job", Way::DealtInTheJob),
        ("GCSA-NA, noise dealt beforehand", Way::DealtBeforehand),
    ];
    let series = |(name, way)| {
        let point = |&x: &f64| Ok((x, medians(3, || Ok([seconds(way, slowness(x))?]))?[0]));
        Ok(Series::new(name, steps.iter().map(point).collect::<Result<_>>()?))
    };
    Ok(Panel {
        title,
        axes: [x_axis, "seconds to the result"],
        doubling: true,
        series: ways.into_iter().map(series).collect::<Result<_>>()?,
    })
}

pub fn run(_: &Lab) -> Result<String> {
    let panels = [
        panel(
            "Two slow servers of five (simulated)",
            "delay on each message, ms",
            &[2.0, 8.0, 32.0, 128.0, 512.0],
            |it| (it, None),
        )?,
        panel(
            "Slow links between servers (simulated)",
            "MB/s on each link",
            &[2.0, 8.0, 32.0, 128.0],
            |it| (0.0, Some(it)),
        )?,
    ];
    plot::draw("stragglers", &panels)
}
