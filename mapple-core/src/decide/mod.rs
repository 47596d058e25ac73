//! Every decision about a launch, as a pure function from facts.
//!
//! The runtime gathers the facts from Legion and carries the answer out; `mapple check` and
//! `explain` ask the same functions. Each answer comes with a [`Verdict`] on every rule that matched.
//!
//! ```
//! use std::sync::Arc;
//! use mapple_core::decide::{LaunchFacts, Subject};
//! use mapple_core::{Kind, Launch, Machine, Mapper, Policy};
//!
//! let policy = Policy::load("one.mpl", b"ControlReplicate tiles")?;
//! let mapper = Arc::new(Mapper::new(policy, Machine::new(2, &[(Kind::Cpu, 4)])?)?);
//! let mut facts = LaunchFacts::default();
//! facts.is_index = true;
//! let tiles = Subject::new(mapper, "tiles", facts)?;
//!
//! let placing = tiles.place(&Launch::from_extents(&[8])?, None, Vec::new())?.value;
//! let schedule = tiles.schedule(&placing, Kind::Cpu);
//! assert!(schedule.value.replica_nodes.is_empty());
//! assert!(schedule.verdicts[0].diagnostic().is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod barriers;
mod deprecated;
mod epoch;
mod facts;
mod idleness;
mod instance_plan;
#[doc(hidden)]
pub mod internal;
#[doc(hidden)]
pub mod inventory;
mod known_plans;
mod left_alone;
mod nesting;
mod outcome;
mod pacing;
mod placing;
mod schedule;
mod shape;
mod subject;
mod throttle;
mod unsatisfiable;
mod verdict;
mod workarounds;
mod yielding;

pub use barriers::BarrierHold;
#[allow(deprecated)]
pub use deprecated::{Lodging, Pulse, Setback};
pub use epoch::{Member, deal_members, epoch_fits, place_epoch};
#[doc(hidden)]
pub use facts::BaseInstance;
pub use facts::{Base, Demands, LaunchFacts, Privilege, RequirementFacts, Role, Storage, Variant};
pub use idleness::ProbeResponse;
pub use instance_plan::{Attempt, InstancePlan, Source};
pub use outcome::AttemptFailure;
pub use pacing::{BATCH_POINTS, batches};
pub use placing::Placing;
#[doc(hidden)]
pub use placing::Surroundings;
pub use schedule::{Schedule, Targets};
pub use shape::{Shape, field_alignment};
pub use subject::Subject;
pub use throttle::{Admission, Claim, Throttle};
pub(crate) use unsatisfiable::load_warnings;
pub use verdict::{Decided, Objection, Outcome, Verdict};
