//! The tests of the language, in one binary so that they link once.

mod agreement;
mod decompose;
mod generate;
mod plans;
mod spaces;
mod support;
