//! `mapple features`: the inventory, which says where rules may act.

use std::io::Write;

use clap::Args;
use mapple_core::decide::inventory::{Feature, State};
use mapple_core::rules::Keyword;
use serde::Serialize;

use super::{TextOrJson, write_json};
use crate::failure::Outcome;

const EXAMPLES: &str = "\
Examples:
  mapple features
  mapple explain tiles.mpl --task step --machine CPU=2x4 --feature same_address_space";

const FORMAT: u32 = 1;

/// List the features of Legion, and the statements that leave each one alone
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
}

#[derive(Serialize)]
struct Row {
    name: &'static str,
    meaning: &'static str,
    tested: Vec<&'static str>,
    /// These have nothing to decide there, or their own rules exclude it.
    unsuited: Vec<&'static str>,
    declined: Vec<&'static str>,
    /// Those of `tested` whose rules must name the task.
    yielding: Vec<&'static str>,
}

#[derive(Serialize)]
struct Inventory {
    format: u32,
    features: Vec<Row>,
}

fn row(feature: Feature) -> Row {
    let those = |state| {
        let statements = Keyword::ALL.iter().filter(|&&it| feature.state(it) == state);
        statements.map(|it| it.name()).collect()
    };
    Row {
        name: feature.name(),
        meaning: feature.predicate(),
        tested: those(State::Tested),
        unsuited: those(State::Unsuited),
        declined: those(State::Declined),
        yielding: (Keyword::ALL.iter().filter(|&&it| feature.needs_name(it)))
            .map(|it| it.name())
            .collect(),
    }
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let features: Vec<_> = Feature::ALL.iter().copied().map(row).collect();
    if arguments.format == TextOrJson::Json {
        return write_json(out, &Inventory { format: FORMAT, features });
    }
    let width = features.iter().map(|row| row.name.len()).max().unwrap_or(0);
    for row in &features {
        writeln!(out, "{:width$}  it {}", row.name, row.meaning)?;
        for (words, statements) in [
            ("set aside", &row.declined),
            ("only by name", &row.yielding),
            ("no effect", &row.unsuited),
        ] {
            if !statements.is_empty() {
                writeln!(out, "{:width$}    {words}: {}", "", statements.join(", "))?;
            }
        }
    }
    let tested: usize = features.iter().map(|row| row.tested.len()).sum();
    let others = features.len() * Keyword::ALL.len() - tested;
    Ok(writeln!(
        out,
        "\n{tested} pairs of a feature and a statement are tested, and {others} left alone."
    )?)
}
