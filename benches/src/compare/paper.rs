//! The paper's Table I and its figure of server communication, metered from real runs.

use anyhow::{Result, ensure};
use crossalign::{Array, Dealers, Job, Scheme};

use crate::lab::Lab;
use crate::page::table;
use crate::plot::{self, Panel, Series};

const WAYS: [(&str, Scheme, Dealers); 3] = [
    ("polynomial sharing", Scheme::Ps, Dealers::Servers),
    ("GCSA-NA, the paper's dealing", Scheme::GcsaNa, Dealers::OneServer),
    ("GCSA-NA, our default dealing", Scheme::GcsaNa, Dealers::Servers),
];

/// A batch in one group, with m = p = n, on the fewest servers.
#[derive(Clone, Copy)]
struct Setting {
    scheme: Scheme,
    dealers: Dealers,
    parts: usize,
    batch: usize,
    colluding: usize,
}

/// The threshold; then one source's upload, the traffic between servers and the download, for each
/// element of an input or of the result.
type Costs = [f64; 4];

impl Setting {
    fn formula(self) -> Costs {
        let [p, l, x] = [self.parts, self.batch, self.colluding].map(|it| it as f64);
        if self.scheme == Scheme::Ps {
            let s = 2.0 * p.powi(3) + 2.0 * x - 1.0;
            return [s, s / (p * p), s * (s - 1.0) / (p * p), (p * p + x) / (p * p)];
        }
        let (s, blocks) = (2.0 * p.powi(3) * l + 2.0 * x - 1.0, l * p * p);
        let dealers = if self.dealers == Dealers::OneServer { 1.0 } else { x + 1.0 };
        [s, s / blocks, dealers * (s - 1.0) / blocks, s / blocks]
    }

    fn metered(self) -> Result<Costs> {
        let Self { scheme, dealers, parts, batch, colluding } = self;
        let job = Job::builder()
            .scheme(scheme)
            .no_seeds()
            .dealers(dealers)
            .partition([parts; 3])
            .colluding(colluding);
        let job = job.group_size(if scheme == Scheme::Ps { 1 } else { batch }).build()?;
        let filled = |entry: i64| {
            Array::from_vec(&[batch, parts, parts], vec![entry; batch * parts * parts])
        };
        let product = job.multiply(&filled(2)?, &filled(3)?)?;
        ensure!(*product.array() == filled(6 * parts as i64)?, "{scheme} gave a wrong result");
        let (report, each) =
            (product.report(), |elements: u64| elements as f64 / product.array().len() as f64);
        let sent = &report.elements;
        Ok([
            report.threshold as f64,
            each(sent.upload[0]),
            each(sent.between_servers),
            each(sent.download),
        ])
    }
}

fn panel(
    title: &'static str,
    x_axis: &'static str,
    last: usize,
    sizes: fn(usize) -> (usize, usize),
) -> Result<Panel> {
    let series = |(name, scheme, dealers)| {
        let settings = (1..=last).map(|x| {
            (
                x as f64,
                Setting { scheme, dealers, parts: sizes(x).0, batch: sizes(x).1, colluding: 5 },
            )
        });
        let measured =
            settings.clone().map(|(x, it)| Ok((x, it.metered()?[2]))).collect::<Result<_>>()?;
        Ok(Series {
            name,
            measured,
            formula: Some(settings.map(|(x, it)| (x, it.formula()[2])).collect()),
        })
    };
    let series = WAYS.into_iter().map(series).collect::<Result<_>>()?;
    Ok(Panel {
        title,
        axes: [x_axis, "between servers, for each element of the result"],
        doubling: false,
        series,
    })
}

pub fn run(_: &Lab) -> Result<String> {
    let row = |(name, scheme, dealers)| {
        let setting = Setting { scheme, dealers, parts: 2, batch: 4, colluding: 5 };
        let (metered, formula) = (setting.metered()?, setting.formula());
        let cells = [0, 1, 2, 3].map(|cost| format!("{} ({})", metered[cost], formula[cost]));
        Ok(format!("{name} | {}", cells.join(" | ")))
    };
    let header = "m = p = n = 2, L = 4, X = 5: metered (formula) | threshold | upload | between servers | download";
    let panels = [
        panel("L = 1, X = 5", "partition size m = p = n", 6, |x| (x, 1))?,
        panel("m = p = n = 2, X = 5", "batch size L", 10, |x| (2, x))?,
    ];
    Ok(table(header, WAYS.into_iter().map(row).collect::<Result<Vec<_>>>()?)
        + &plot::draw("paper", &panels)?)
}
