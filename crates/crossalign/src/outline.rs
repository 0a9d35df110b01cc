//! A plan as plain data, for servers in other processes. Job files and the wire fix this layout.

use crossalign_field::Shape;
use crossalign_numeric::Term;
use serde::{Deserialize, Serialize};

use crate::error::PlanError;
use crate::planner::MAX_SERVERS;
use crate::wishes::Wishes;
use crate::work::Work;
use crate::{Dealers, Plan, Scheme};

/// A plan without its work.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Parameters {
    pub(crate) name: Scheme,
    pub(crate) servers: usize,
    pub(crate) colluding: usize,
    pub(crate) byzantine: usize,
    pub(crate) partition: [usize; 3],
    pub(crate) levels: usize,
    pub(crate) groups: usize,
    pub(crate) group_size: usize,
    pub(crate) dealers: Dealers,
}

impl Parameters {
    pub(crate) fn of(plan: &Plan) -> Self {
        let Plan {
            scheme,
            servers,
            colluding,
            byzantine,
            partition,
            levels,
            groups,
            group_size,
            dealers,
            ..
        } = *plan;
        Self {
            name: scheme,
            servers,
            colluding,
            byzantine,
            partition,
            levels,
            groups,
            group_size,
            dealers,
        }
    }

    /// Puts them through the same checks as a caller's own options.
    pub(crate) fn plan(&self, work: &Work) -> Result<Plan, PlanError> {
        let wishes = Wishes {
            scheme: Some(self.name),
            servers: Some(self.servers),
            colluding: Some(self.colluding),
            stragglers: None,
            byzantine: Some(self.byzantine),
            partition: Some(self.partition),
            levels: Some(self.levels).filter(|&levels| levels > 0),
            groups: Some(self.groups),
            group_size: Some(self.group_size),
            dealers: Some(self.dealers),
        };
        wishes.plan(work)
    }
}

/// A plan's work.
#[derive(Serialize, Deserialize)]
pub(crate) struct Outline {
    batch: usize,
    operands: Vec<[usize; 2]>,
    output: [usize; 2],
    /// Each term's coefficient, whether it is entrywise, and how many operands it takes.
    terms: Vec<(i64, bool, usize)>,
    owners: Vec<usize>,
}

impl Outline {
    pub(crate) fn of(work: &Work) -> Self {
        let sides = |shape: &Shape| [shape.rows, shape.cols];
        let term = |term: &Term| (term.coefficient, term.entrywise, term.factors.len());
        Self {
            batch: work.batch,
            operands: work.operands.iter().map(sides).collect(),
            output: sides(&work.output),
            terms: work.terms.iter().map(term).collect(),
            owners: work.owners.clone(),
        }
    }

    /// `None` if its terms and operands do not fit together.
    pub(crate) fn work(&self) -> Option<Work> {
        let (count, shape) =
            (self.operands.len(), |&[rows, cols]: &[usize; 2]| Shape::new(rows, cols));
        let degrees = || self.terms.iter().map(|&(_, _, degree)| degree);
        let takes_one = degrees().min() != degrees().max();
        let fits = (1..=MAX_SERVERS).contains(&count)
            && degrees().min() > Some(0)
            && degrees().fold(usize::from(takes_one), usize::saturating_add) == count
            && self.owners.len() == count;
        let mut operands = 0..count;
        let term = |&(coefficient, entrywise, degree): &(i64, bool, usize)| Term {
            coefficient,
            entrywise,
            factors: operands.by_ref().take(degree).collect(),
        };
        fits.then(|| Work {
            batch: self.batch,
            operands: self.operands.iter().map(shape).collect(),
            output: shape(&self.output),
            terms: self.terms.iter().map(term).collect(),
            owners: self.owners.clone(),
        })
    }
}
