//! `mapple stats`: the balance and the halo of one launch under several mappers.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use mapple_core::Kind;
use serde::{Serialize, Serializer};

use super::{TextOrJson, write_json};
use crate::census::Census;
use crate::failure::Outcome;
use crate::input::{self, Job};
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  mapple stats stencil.mpl --task stencil --space 12x18 --machine GPU=3x2
  mapple stats cannon.mpl summa.mpl --task tiles --space 12x18 --machine GPU=3x2 --format json

The halo counts each pair of neighbouring points with different owners once in each direction.";

/// Compare mappers by load balance and halo volume
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The mappers, or - for standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    job: Job,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
}

#[derive(Serialize)]
struct Statistics {
    file: String,
    points: u128,
    processors: u64,
    idle_processors: u64,
    fewest_points: u128,
    most_points: u128,
    imbalance: f64,
    halo_between_processors: u128,
    halo_between_nodes: u128,
    /// Only where some nodes share a host.
    #[serde(skip_serializing_if = "Option::is_none")]
    halo_between_hosts: Option<u128>,
    #[serde(rename = "loads", serialize_with = "serialize_loads")]
    census: Census,
}

fn serialize_loads<S: Serializer>(census: &Census, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Load {
        kind: &'static str,
        node: i64,
        proc: i64,
        points: u128,
    }
    let loads = census.loads.iter();
    serializer.collect_seq(loads.map(|(&(kind, node, proc), &points)| Load {
        kind: kind.name(),
        node,
        proc,
        points,
    }))
}

pub fn run(Arguments { files, job, format }: &Arguments, out: &mut impl Write) -> Outcome {
    let files: Vec<_> = files.iter().map(|path| measure(path, job)).collect::<Outcome<_>>()?;
    match format {
        TextOrJson::Text => write_text(out, &files, job),
        TextOrJson::Json => write_json(out, &files),
    }
}

fn measure(path: &Path, job: &Job) -> Outcome<Statistics> {
    let census = job.place(path, |at| Census::take(&at.placement.plan, &at.task.name))?;
    let processors = census.processors(&job.machine);
    let idle_processors = processors - census.loads.len() as u64;
    let imbalance = match census.points {
        0 => 1.0,
        points => census.most() as f64 * processors as f64 / points as f64,
    };
    Ok(Statistics {
        file: input::name(path),
        points: census.points,
        processors,
        idle_processors,
        fewest_points: if idle_processors > 0 { 0 } else { census.fewest() },
        most_points: census.most(),
        imbalance,
        halo_between_processors: census.halo_between_processors,
        halo_between_nodes: census.halo_between_nodes,
        halo_between_hosts: (job.machine.hosts() < job.machine.nodes())
            .then_some(census.halo_between_hosts),
        census,
    })
}

fn write_text(out: &mut impl Write, files: &[Statistics], job: &Job) -> Outcome {
    const MOST_LISTED: i64 = 32;
    let row = |name: &str, value: &dyn Fn(&Statistics) -> String| -> Vec<String> {
        [name.to_owned()].into_iter().chain(files.iter().map(value)).collect()
    };
    let mut rows = vec![
        row("", &|file| file.file.clone()),
        row("points", &|file| file.points.to_string()),
        row("processors", &|file| file.processors.to_string()),
        row("idle processors", &|file| file.idle_processors.to_string()),
        row("fewest points", &|file| file.fewest_points.to_string()),
        row("most points", &|file| file.most_points.to_string()),
        row("imbalance (most / mean)", &|file| format!("{:.2}", file.imbalance)),
        row("halo between processors", &|file| file.halo_between_processors.to_string()),
        row("halo between nodes", &|file| file.halo_between_nodes.to_string()),
    ];
    let machine = &job.machine;
    if files[0].halo_between_hosts.is_some() {
        rows.push(row("halo between hosts", &|file| file.census.halo_between_hosts.to_string()));
    }
    let kinds: BTreeSet<Kind> = files.iter().flat_map(|file| file.census.kinds.iter()).collect();
    let per_node: i64 = kinds.iter().map(|&kind| machine.per_node(kind)).sum();
    let is_listed = per_node * machine.nodes() <= MOST_LISTED;
    for &kind in kinds.iter().filter(|_| is_listed) {
        for node in machine.nodes_with(kind) {
            rows.extend((0..machine.per_node(kind)).map(|index| {
                row(&format!("points on node {node}, {kind} {index}"), &|file| {
                    file.census.loads.get(&(kind, node, index)).unwrap_or(&0).to_string()
                })
            }));
        }
    }
    terminal::write_table(out, &rows)?;
    if !is_listed {
        writeln!(out, "\n--format json lists the points on each processor.")?;
    }
    Ok(())
}
