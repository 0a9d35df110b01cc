//! One owner's products, and what can be said of them beforehand.

use crossalign::front::Alignment;
use crossalign::pir::StoreOptions;
use crossalign::{Declared, Expression, Product};
use pyo3::prelude::*;
use serde_json::json;

use crate::arrays::{InputArray, export};
use crate::call::{InputError, Outcome, Stop, described, detached, in_keywords};
use crate::keywords::{Keywords, apply, parse};

pub fn outcome(py: Python, product: Product) -> PyResult<Outcome> {
    let outcome = Outcome::new(json!(product.report()))
        .warning(product.warnings())
        .missing(product.damaged(), "was left out");
    let labels = [product.row_labels(), product.column_labels()].map(|it| it.map(<[_]>::to_vec));
    Ok(outcome.labelled(labels).with(export(py, product.into_array())?))
}

/// The expression's value, or else the product of the chain.
#[pyfunction]
pub fn compute(
    py: Python,
    stop: &Stop,
    inputs: Vec<InputArray>,
    expression: Option<&str>,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let expression: Option<Expression> = expression.map(parse).transpose()?;
    let mut builder = keywords.scheme()?.stop_when(stop.watcher());
    apply!(builder, keywords.take: threads, range_bits);
    let servers = |name| keywords.take::<Vec<usize>>(name).map(Option::unwrap_or_default);
    builder = builder.simulate_down(servers("simulate_down")?);
    builder = builder.simulate_corrupt(servers("simulate_corrupt")?);
    if let Some(client) = keywords.client(stop)? {
        builder = builder.cluster(&client);
    }
    let ignore_labels = keywords.take("ignore_labels")?.unwrap_or(false);
    keywords.finish()?;

    let arrays = inputs.iter().map(InputArray::array).collect::<PyResult<Vec<_>>>()?;
    let labels: Vec<_> = inputs.iter().map(InputArray::labels).collect();
    let names: Vec<_> = (1..=inputs.len()).map(|number| format!("input {number}")).collect();
    let (alignment, transposed) = (
        Alignment::new(&names, &arrays, &labels, expression.as_ref()),
        Vec::from_iter(inputs.iter().map(|it| it.transposed)),
    );
    let unmatched = match ignore_labels {
        true => Ok(Vec::new()),
        false => alignment
            .check()
            .and_then(|found| Ok([found, alignment.check_ids(&transposed, false)?].concat())),
    };
    let unmatched = unmatched.map_err(|error| InputError::new_err(in_keywords(error)))?;
    let product = detached(py, || match &expression {
        Some(expression) => builder.build_for(expression)?.evaluate(expression, &arrays),
        None => builder.build()?.multiply_chain(&arrays),
    })?;
    Ok(outcome(py, product)?.warning(unmatched))
}

#[pyfunction]
pub fn plan(py: Python, shapes: Vec<Vec<usize>>, keywords: Keywords) -> PyResult<Outcome> {
    let (builder, ()) = (keywords.scheme()?, keywords.finish()?);
    let shapes: Vec<&[usize]> = shapes.iter().map(Vec::as_slice).collect();
    let plans = detached(py, || builder.plans(&shapes))?;
    Ok(Outcome::new(plans.iter().map(|plan| described(plan, None)).collect::<PyResult<_>>()?))
}

/// An input is a shape, a type and a bound.
#[pyfunction]
pub fn estimate(
    py: Python,
    inputs: Vec<(Vec<usize>, String, String)>,
    keywords: Keywords,
) -> PyResult<Outcome> {
    let expression = keywords.parse::<Expression>("expression")?;
    let (builder, ()) = (keywords.scheme()?, keywords.finish()?);
    let declare = |(shape, dtype, bound): &(Vec<usize>, String, String)| {
        Ok(Declared::new(shape, parse(dtype)?, parse(bound)?))
    };
    let inputs = inputs.iter().map(declare).collect::<PyResult<Vec<_>>>()?;
    let plans = detached(py, || match &expression {
        Some(expression) => builder.estimates_for(expression, &inputs),
        None => builder.estimates(&inputs),
    })?;
    Ok(Outcome::new(
        plans.iter().map(|(plan, it)| described(plan, Some(it))).collect::<PyResult<_>>()?,
    ))
}

#[pyfunction]
pub fn audit(py: Python, keywords: Keywords) -> PyResult<Outcome> {
    let (builder, inputs) = (keywords.scheme()?, keywords.require::<u8>("inputs")?);
    keywords.finish()?;
    let plan = detached(py, || builder.typical_plan(inputs.into()))?;
    let audit = detached(py, || plan.audit())?;
    let mut findings = json!(audit);
    (findings["version"], findings["plan"]) = (1.into(), described(&plan, None)?);
    Ok(Outcome::new(findings))
}

/// The audit of lookups.
#[pyfunction]
pub fn audit_pir(py: Python, keywords: Keywords) -> PyResult<Outcome> {
    let mut options = StoreOptions::default();
    (options.servers, options.stragglers) =
        (keywords.take("servers")?, keywords.take("stragglers")?);
    options.colluding = keywords.take("colluding")?.unwrap_or(options.colluding);
    options.private = keywords.take("private")?.unwrap_or(options.private);
    options.byzantine = keywords.take("byzantine")?.unwrap_or(options.byzantine);
    options.form = keywords.parse("form")?;
    keywords.finish()?;
    let mut findings = json!(detached(py, || options.typical_database()?.audit())?);
    findings["version"] = 1.into();
    Ok(Outcome::new(findings))
}
