//! The flags that choose a scheme and its parameters, shared by several commands.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use crossalign::{Dealers, Declared, Job, JobBuilder, LaneWidth, Precision, Scheme};

#[derive(clap::Args)]
pub struct WaitFlag {
    /// Wait for every server that is up, however slow, so that each is checked
    #[arg(long)]
    pub wait_for_all: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scheme")]
pub struct SchemeFlags {
    /// The code to use [default: gcsa-na; n-csa-na for anything but a product of two]
    #[arg(long, value_parser = one_of::<Scheme>(Scheme::ALL.iter().map(|s| s.name())))]
    scheme: Option<Scheme>,
    #[command(flatten)]
    parameters: ParameterFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scheme")]
pub struct ParameterFlags {
    /// The number of servers [default: all of a cluster's, or else the fewest that will do]
    #[arg(long, value_name = "S")]
    servers: Option<usize>,
    /// How many servers may pool what they see; 0 hides nothing [default: 1]
    #[arg(long, value_name = "X")]
    colluding: Option<usize>,
    /// How many servers may be dead or slow [default: 0, or 1 on a cluster with room]
    #[arg(long, value_name = "N")]
    stragglers: Option<usize>,
    /// How many wrong answers to correct; each takes two more servers [default: 0]
    #[arg(long, value_name = "B")]
    byzantine: Option<usize>,
    /// Cut A into m×p blocks and B into p×n [default: the planner's choice]
    #[arg(long, value_name = "m,p,n", value_parser = partition)]
    partition: Option<[usize; 3]>,
    /// The groups in one round of a batch [default: 1]
    #[arg(long, value_name = "G")]
    groups: Option<usize>,
    /// The products in one group [default: the planner's choice]
    #[arg(long, value_name = "KC")]
    group_size: Option<usize>,
    /// The levels of Strassen's algorithm, for strassen-na [default: the planner's choice]
    #[arg(long, value_name = "K")]
    levels: Option<usize>,
    /// Who makes the noise that keeps the master from learning more than the result [default: servers; sources with --byzantine]
    #[arg(long, value_parser = one_of::<Dealers>(Dealers::ALL.iter().map(|d| d.name())))]
    dealers: Option<Dealers>,
    /// The precision of floats [default: that of the inputs]
    #[arg(long, value_parser = one_of::<Precision>(["single", "double"]))]
    precision: Option<Precision>,
    /// The size of the primes; use `wide` only while some member runs release 0.1.0 [default: narrow]
    #[arg(long, value_parser = one_of::<LaneWidth>(LaneWidth::ALL.iter().map(|it| it.name())))]
    lanes: Option<LaneWidth>,
    /// Send every share and all noise in full, as the paper does
    #[arg(long)]
    no_seeds: bool,
}

/// Calls the builder's method of the same name for each flag that was given.
macro_rules! apply {
    ($builder:expr, $flags:expr, $($name:ident),*) => {{
        let mut builder = $builder;
        $(if let Some(value) = $flags.$name {
            builder = builder.$name(value);
        })*
        builder
    }};
}
pub(crate) use apply;

impl SchemeFlags {
    pub fn precision(&self) -> Option<Precision> {
        self.parameters.precision
    }

    pub fn builder(&self) -> JobBuilder {
        apply!(self.parameters.builder(), self, scheme)
    }
}

impl ParameterFlags {
    /// The same flags for lookups, to which only some apply.
    #[cfg(feature = "pir")]
    pub fn store_options(&self) -> Result<crossalign::pir::StoreOptions, crate::failure::Failure> {
        let others = [
            ("--partition", self.partition.is_some()),
            ("--groups", self.groups.is_some()),
            ("--group-size", self.group_size.is_some()),
            ("--levels", self.levels.is_some()),
            ("--dealers", self.dealers.is_some()),
        ];
        if let Some(&(flag, _)) = others.iter().find(|(_, is_given)| *is_given) {
            return Err(crate::failure::Failure::Inapplicable { flag, to: "lookups" });
        }
        let mut options = crossalign::pir::StoreOptions::default();
        (options.servers, options.stragglers) = (self.servers, self.stragglers);
        (options.lanes, options.no_seeds) = (self.lanes, self.no_seeds);
        options.colluding = self.colluding.unwrap_or(options.colluding);
        options.byzantine = self.byzantine.unwrap_or(options.byzantine);
        Ok(options)
    }

    pub fn builder(&self) -> JobBuilder {
        let builder = apply!(Job::builder(), self, servers, colluding, stragglers, byzantine);
        let builder = if self.no_seeds { builder.no_seeds() } else { builder };
        apply!(builder, self, partition, groups, group_size, levels, dealers, precision, lanes)
    }
}

pub fn one_of<T>(names: impl IntoIterator<Item = &'static str>) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err: std::error::Error + Send + Sync + 'static>
        + Clone
        + Send
        + Sync
        + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

/// Sizes with an `x` between them.
pub fn sizes(text: &str) -> Option<Vec<usize>> {
    text.split(['x', 'X', '×']).map(|side| side.trim().parse().ok()).collect()
}

pub type BadValue = Box<dyn std::error::Error + Send + Sync>;

/// `SHAPE,TYPE,BOUND`. Any other form is refused with the words `form`.
pub fn declared(text: &str, form: &'static str) -> Result<Declared, BadValue> {
    let parts: Vec<&str> = text.split(',').map(str::trim).collect();
    let [shape, dtype, bound] = parts[..] else { return Err(form.into()) };
    Ok(Declared::new(&sizes(shape).ok_or(form)?, dtype.parse()?, bound.parse()?))
}

fn partition(text: &str) -> Result<[usize; 3], &'static str> {
    let parts: Option<Vec<usize>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    parts.and_then(|parts| parts.try_into().ok()).ok_or("give three whole numbers, such as 2,1,2")
}
