//! The tests of the language, in one binary so that they link once.

mod agreement;
mod classic;
mod conditions;
mod decompose;
mod expressions;
mod files;
mod functions;
mod generate;
mod limits;
mod mistakes;
mod operations;
mod placement;
mod plans;
mod prelude;
mod python;
mod pythonic;
mod rules;
mod settings;
mod sites;
mod spaces;
mod statements;
mod support;
mod tables;
mod usage;
