//! Turns a document into a validated [`Setup`].

mod control;
mod domain;
mod forces;
mod matter;
mod names;
mod prepare;
mod setting;
mod symbols;

use std::path::Path;
use std::sync::Arc;

use setting::{Context, Setting};

use crate::document::Document;
use crate::error::SetupError;
use crate::formula::Scope;
use crate::settings::{Setup, Written};

type Result<T> = std::result::Result<T, SetupError>;

/// `path` is where the document was read from.
pub(crate) fn resolve(mut document: Document, path: &Path) -> Result<Setup> {
    prepare::prepare(&mut document, path)?;
    let document = Arc::new(document);

    let mut context = Context {
        document: &document,
        scope: Scope::default(),
        dimension: 3,
    };
    symbols::define_constants(&mut context)?;
    let domain = domain::domain(&context.root().require("domain")?)?;
    context.dimension = domain.dimension;
    symbols::define_fields(&mut context, &domain)?;

    let root = context.root();
    let gas = matter::gas(&root)?;
    let tracers = matter::tracers(&root, &gas)?;
    let initial = matter::initial(&root)?;
    let scheme = control::scheme(&root.require("scheme")?)?;
    let gravity = root.optional("gravity", |table| forces::gravity(table, &domain))?;
    let radiation = root.optional("radiation", |table| forces::radiation(table, &domain))?;
    let mut setup = Setup {
        name: names::setup_name(&root.require("name")?)?,
        description: root
            .optional("description", Setting::text)?
            .unwrap_or_default()
            .to_owned(),
        boundary_state: matter::boundary_state(&root, &domain, &initial)?,
        source: root.optional("source", matter::source)?,
        exact: root.optional("exact", |table| matter::later_state(&root, table, &initial))?,
        time: control::time(&root.require("time")?, &scheme)?,
        refine: domain::refine(&root, &domain, &gas, &tracers)?,
        output: control::output(&root.require("output")?)?,
        gravity: gravity.flatten(),
        radiation: radiation.flatten(),
        domain,
        gas,
        tracers,
        initial,
        scheme,
        document: Written(document.clone()),
    };
    setup.output.variables = names::plot_variables(&root.require("output")?, &setup)?;
    Ok(setup)
}
