//! The Mapple language: files in, placements out. Nothing here does I/O or needs Legion.
//!
//! ```
//! use mapple_core::{Kind, Launch, Machine, Mapper, Policy, TaskFacts};
//!
//! let policy = Policy::load("one.mpl", b"IndexTaskMap tiles block")?;
//! let mapper = Mapper::new(policy, Machine::new(2, &[(Kind::Gpu, 4)])?)?;
//! let launch = Launch::from_extents(&[8, 8])?;
//! let placement = mapper.place(&TaskFacts::index("tiles"), &launch)?.expect("the rule matches");
//!
//! let owner = placement.plan.owner(&[7, 7]);
//! assert_eq!(placement.plan.target(owner).expect("no fault").to_string(), "GPU 3 on node 1");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod check;
pub mod convert;
pub mod decide;
pub mod decompose;
mod diagnostic;
mod eval;
mod launch;
pub mod limits;
mod machine;
mod mapper;
mod plan;
mod policy;
mod program;
pub mod rules;
mod settings;
mod source;
mod space;
mod stack;
pub mod suggest;
mod syntax;
mod table;
mod usage;

pub use diagnostic::{Diagnostic, Report, Severity};
pub use eval::{Call, Evaluation, Slip, Step};
pub use launch::{Launch, LaunchInputs, ShapeError, format_tuple};
pub use machine::{Kind, KindSet, Machine, Memory, Processor, Target};
pub use mapper::{Mapper, PassedOver, Placement, TaskFacts};
pub use plan::{Owner, Plan};
pub use policy::Policy;
pub use settings::{Choice, Setting, SettingError, Settings};
#[doc(hidden)]
pub use source::as_saved;
pub use source::{Source, Span};
pub use syntax::Dialect;
pub use table::TableFile;
pub use usage::{Sighting, Usage};
