//! One owner's products, and what can be said of them beforehand.

use crossalign::{Expression, Product};
use crossalign_numeric::{Alignment, Labelled};
use pyo3::prelude::*;
use serde_json::json;

use crate::arrays::{Operand, export};
use crate::call::{InputError, Outcome, Stop, described, detached};
use crate::keywords::{Keywords, apply, parse};

pub fn outcome(py: Python, product: Product) -> PyResult<Outcome> {
    let outcome = Outcome::new(json!(product.report()))
        .warning(product.warnings())
        .missing(product.damaged(), "was left out");
    Ok(outcome.with(export(py, product.into_array())?))
}

/// The expression's value, or else the product of the chain.
#[pyfunction]
pub fn compute(
    py: Python,
    stop: &Stop,
    inputs: Vec<Operand>,
    expression: Option<&str>,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let expression: Option<Expression> = expression.map(parse).transpose()?;
    let mut builder = keywords.scheme()?.stop_when(stop.watcher());
    apply!(builder, keywords.take: threads);
    let servers = |name| keywords.take::<Vec<usize>>(name).map(Option::unwrap_or_default);
    builder = builder.simulate_down(servers("simulate_down")?);
    builder = builder.simulate_corrupt(servers("simulate_corrupt")?);
    if let Some(client) = keywords.client(stop)? {
        builder = builder.cluster(&client);
    }
    let ignore_labels = keywords.take("ignore_labels")?.unwrap_or(false);
    keywords.finish()?;

    let arrays = inputs.iter().map(Operand::array).collect::<PyResult<Vec<_>>>()?;
    let labelled = inputs.iter().zip(&arrays).zip(1..).map(|((it, array), number)| Labelled {
        name: format!("input {number}"),
        axes: array.shape().len(),
        sides: [it.row_labels.as_deref(), it.column_labels.as_deref()],
    });
    let labelled: Vec<_> = labelled.collect();
    let unmatched = match ignore_labels {
        true => Ok(Vec::new()),
        false => Alignment::new(&labelled, expression.as_ref()).check(),
    };
    let unmatched = unmatched.map_err(|error| InputError::new_err(error.to_string()))?;
    let product = detached(py, || match &expression {
        Some(expression) => builder.build()?.evaluate(expression, &arrays),
        None => builder.build()?.multiply_chain(&arrays),
    })?;
    Ok(outcome(py, product)?.warning(unmatched))
}

#[pyfunction]
pub fn plan(py: Python, shapes: Vec<Vec<usize>>, keywords: Keywords) -> PyResult<Outcome> {
    let (builder, ()) = (keywords.scheme()?, keywords.finish()?);
    let shapes: Vec<&[usize]> = shapes.iter().map(Vec::as_slice).collect();
    let plans = detached(py, || builder.plans(&shapes))?;
    Ok(Outcome::new(plans.iter().map(described).collect::<PyResult<_>>()?))
}

#[pyfunction]
pub fn audit(py: Python, keywords: Keywords) -> PyResult<Outcome> {
    let (builder, inputs) = (keywords.scheme()?, keywords.require::<u8>("inputs")?);
    keywords.finish()?;
    let plan = detached(py, || builder.typical_plan(inputs.into()))?;
    let audit = detached(py, || plan.audit())?;
    let mut findings = json!(audit);
    (findings["version"], findings["plan"]) = (1.into(), described(&plan)?);
    Ok(Outcome::new(findings))
}
