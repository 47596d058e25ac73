//! `mapple decompose`: the grid that communicates least, beside the paper's baseline.

use std::io::Write;

use clap::Args;
use mapple_core::decompose::{Objective, balance_split, decompose};
use mapple_core::{Launch, limits};
use serde::Serialize;

use super::{TextOrJson, write_json};
use crate::failure::{Failure, Outcome};
use crate::shapes::{Tuple, format_extents};
use crate::terminal::{self, count};

const EXAMPLES: &str = "\
Examples:
  mapple decompose 72 8x9
  mapple decompose 16 512x512 --halo 1,4
  mapple decompose 64 256x256x256 --transpose 0 --format json

The baseline is `balance_split`, which makes the factors as equal as it can whatever the extents.";

/// Factor a number of processors into the grid that communicates least
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// How many processors there are
    #[arg(value_parser = clap::value_parser!(u64).range(1..=limits::PROCESSORS as u64))]
    processors: u64,
    /// The launch's extents, as in 8x9
    extents: Tuple,
    /// The halo's width in each dimension, as in 1,4 [default: ones]
    #[arg(long, value_name = "WIDTHS")]
    halo: Option<Tuple>,
    /// The dimensions that have an all-to-all exchange, counted from 0, as in 0,2
    #[arg(long, value_name = "DIMENSIONS")]
    transpose: Option<Tuple>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
}

#[derive(Serialize)]
struct Comparison {
    decompose: Volumes,
    baseline: Volumes,
}

#[derive(Serialize)]
struct Volumes {
    grid: Vec<u64>,
    /// The elements that cross the grid's inner faces, in both directions.
    halo: u128,
    /// The elements that the all-to-all exchanges move, rounded down.
    transpose: u128,
    /// What `decompose` minimises, less a constant. The paper's appendix counts a face once.
    cost: u128,
}

impl Volumes {
    /// `None` on overflow.
    fn of(grid: Vec<u64>, objective: Objective<'_>) -> Option<Self> {
        let extents = objective.extents.iter().map(|&extent| u128::from(extent.max(1)));
        let points = extents.clone().try_fold(1, u128::checked_mul)?;
        let (mut faces, mut transpose) = (0_u128, 0_u128);
        for (dimension, extent) in extents.enumerate() {
            let (factor, width) = (u128::from(grid[dimension]), objective.halo[dimension].into());
            faces = faces
                .checked_add((points / extent).checked_mul((factor - 1).checked_mul(width)?)?)?;
            if objective.transpose.contains(&dimension) {
                transpose = transpose.checked_add(points - points.div_ceil(factor))?;
            }
        }
        Some(Self {
            grid,
            halo: faces.checked_mul(2)?,
            transpose,
            cost: faces.checked_add(transpose)?,
        })
    }
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Outcome {
    let wrong = |message: String| Err(Failure::Call(message));
    let rank = Launch::from_extents(&arguments.extents.0)?.rank();
    let extents: Vec<_> = arguments.extents.0.iter().map(|&extent| extent as u64).collect();
    let halo = arguments.halo.as_ref().map_or(vec![1; rank], |widths| widths.0.clone());
    if halo.len() != rank {
        return wrong(format!(
            "--halo has {} for {}",
            count(halo.len(), "width"),
            count(rank, "extent")
        ));
    }
    let Ok(halo) = halo.into_iter().map(u64::try_from).collect::<Result<Vec<_>, _>>() else {
        return wrong("--halo cannot have a negative width".to_owned());
    };
    let listed = arguments.transpose.as_ref().map_or(&[][..], |dimensions| &dimensions.0);
    if let Some(outside) = listed.iter().find(|&dimension| !(0..rank as i64).contains(dimension)) {
        return wrong(format!("--transpose lists dimension {outside}; they are 0 to {}", rank - 1));
    }
    let transpose: Vec<_> = listed.iter().map(|&dimension| dimension as usize).collect();

    let objective = Objective { extents: &extents, halo: &halo, transpose: &transpose };
    let volumes = |grid| {
        Volumes::of(grid, objective)
            .ok_or(Failure::Call("the volumes do not fit in 128 bits".into()))
    };
    let comparison = Comparison {
        baseline: volumes(balance_split(arguments.processors, rank))?,
        decompose: volumes(decompose(arguments.processors, objective))?,
    };
    match arguments.format {
        TextOrJson::Text => write_text(out, &comparison, objective),
        TextOrJson::Json => write_json(out, &comparison),
    }
}

fn write_text(out: &mut impl Write, comparison: &Comparison, objective: Objective<'_>) -> Outcome {
    let methods = [("decompose", &comparison.decompose), ("baseline", &comparison.baseline)];
    let heading = ["", "grid", "halo", "transpose", "halo / 2 + transpose"].map(str::to_owned);
    let rows = methods.map(|(name, Volumes { grid, halo, transpose, cost })| {
        [
            name.into(),
            format_extents(grid),
            halo.to_string(),
            transpose.to_string(),
            cost.to_string(),
        ]
    });
    let columns = if objective.transpose.is_empty() { 3 } else { heading.len() };
    let rows = [heading].into_iter().chain(rows).map(|row| row[..columns].to_vec());
    terminal::write_table(out, &rows.collect::<Vec<_>>())?;
    for (name, Volumes { grid, .. }) in methods {
        if grid.iter().zip(objective.extents).any(|(factor, extent)| factor > extent) {
            writeln!(
                out,
                "The {name} grid has more parts than points in some dimension, so processors idle."
            )?;
        }
    }
    Ok(())
}
