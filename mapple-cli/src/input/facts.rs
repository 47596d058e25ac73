//! The options that stand for what only a run knows of a task and its regions.

use std::convert::Infallible;
use std::str::FromStr;

use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum};
use mapple_core::decide::inventory::{Feature, Features, Tags};
use mapple_core::{Kind, KindSet, Launch, Memory, suggest};

use crate::shapes::{self, Tuple};

/// What a variant does.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Body {
    /// It launches no task
    Leaf,
    /// It only launches tasks
    Inner,
    /// It launches tasks, and may use its data
    Mixed,
}

/// What a launch does to a region.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Access {
    Read,
    Write,
    Reduce,
    /// The task makes the region
    Output,
}

#[derive(Args, Clone, Default)]
pub struct TaskTraits {
    /// The kinds that the task has variants for, as in GPU,CPU [default: every kind]
    #[arg(long, value_name = "KINDS", value_parser = kinds)]
    pub variants: Option<KindSet>,
    /// What its variants do [default: leaf]
    #[arg(long, value_enum)]
    pub body: Option<Body>,
    /// Whether its variants are replicable [default: yes]
    #[arg(long, value_name = "yes|no", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "yes", value_parser = BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    pub replicable: Option<bool>,
    /// It is the program's top-level task
    #[arg(long, requires = "single", conflicts_with_all = ["space", "parent"])]
    pub top_level: bool,
    /// The launcher's tag, for `task.tag` [default: 0]
    #[arg(long, value_parser = tag, allow_hyphen_values = true)]
    pub tag: Option<u64>,
    /// How deeply it is nested, for `task.depth` [default: 1, or 2 with --parent-space]
    #[arg(long, conflicts_with = "top_level", value_parser = clap::value_parser!(u32).range(1..))]
    pub depth: Option<u32>,
    /// The extents of the parent's launch, for `task.parent.ispace` [default: a single task]
    #[arg(long, value_name = "EXTENTS", conflicts_with = "top_level", value_parser = parent_space)]
    parent_space: Option<Launch>,
    /// The parent's point, for `task.parent.ipoint` [default: the first]
    #[arg(long, value_name = "POINT", requires = "parent_space")]
    parent_point: Option<Tuple>,
    /// Where the program launches it, for selectors such as `@solver.py:12`
    #[arg(long, value_name = "FILE:LINE")]
    pub provenance: Option<String>,
    /// What else the launch and its regions do, by the names of `mapple features`
    #[arg(long, value_name = "NAMES", value_parser = feature, value_delimiter = ',')]
    feature: Vec<Feature>,
    /// The colour of a requirement's region, as in 1,2, or none; repeat it for each, in order
    #[arg(long, value_name = "POINT", value_parser = color, allow_hyphen_values = true)]
    #[arg(requires = "single")]
    color: Vec<Color>,
}

impl TaskTraits {
    /// With those that a task's tag has for `DefaultMapper`.
    pub fn features(&self, is_task: bool) -> Features {
        let given: Features = self.feature.iter().copied().collect();
        given.with_tag(self.tag.filter(|_| is_task).unwrap_or(0), Tags::DefaultMappers)
    }

    /// The parent's point and launch, unless it is a single task.
    pub fn parent_point(&self) -> Option<(Vec<i64>, Launch)> {
        let launch = self.parent_space.clone()?;
        let given = self.parent_point.as_ref().map(|point| point.0.clone());
        Some((given.unwrap_or_else(|| launch.origin().to_vec()), launch))
    }

    pub fn colors(&self) -> Vec<Option<Vec<i64>>> {
        self.color.iter().map(|color| color.0.clone()).collect()
    }
}

#[derive(Args, Clone, Default)]
pub struct DataFacts {
    /// A region requirement: its index, its names (nearest first) or both, as in 1,tiles,B;
    /// repeatable [default: each one that a rule selects]
    #[arg(long, value_name = "INDEX,NAMES")]
    pub region: Vec<Region>,
    /// What the task does to those regions [default: read]
    #[arg(long, value_enum)]
    pub privilege: Option<Access>,
    /// The memories in reach, as in SYSMEM,FBMEM,ZCMEM [default: all that could be]
    #[arg(long, value_parser = memory, value_delimiter = ',')]
    pub memories: Vec<Memory>,
}

/// A region requirement, as far as rules select it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region {
    pub index: Option<u32>,
    pub names: Vec<String>,
}

impl FromStr for Region {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let mut parts = text.split(',').map(str::trim).peekable();
        let index = parts.peek().and_then(|first| first.parse().ok());
        Ok(Self { index, names: parts.skip(index.is_some().into()).map(str::to_owned).collect() })
    }
}

#[derive(Clone)]
struct Color(Option<Vec<i64>>);

fn color(text: &str) -> Result<Color, String> {
    let is_absent = text.trim().eq_ignore_ascii_case("none");
    Ok(Color(if is_absent { None } else { Some(text.parse::<Tuple>()?.0) }))
}

fn parent_space(text: &str) -> Result<Launch, String> {
    Launch::from_extents(&text.replace('x', ",").parse::<Tuple>()?.0).map_err(|it| it.to_string())
}

fn kinds(text: &str) -> Result<KindSet, String> {
    let add = |kinds: KindSet, kind: Kind| kinds.union(KindSet::of(kind));
    text.split(',').try_fold(KindSet::default(), |kinds, word| Ok(add(kinds, shapes::kind(word)?)))
}

fn feature(text: &str) -> Result<Feature, String> {
    Feature::parse(text.trim())
        .ok_or_else(|| format!("`{}` is not a feature; see `mapple features`", text.escape_debug()))
}

fn memory(text: &str) -> Result<Memory, String> {
    let text = text.trim();
    Memory::parse(text).filter(|&memory| memory != Memory::Virtual).ok_or_else(|| {
        let real = Memory::NAMES.iter().copied().filter(|&name| name != Memory::Virtual.name());
        format!("`{}` is not a memory; {}", text.escape_debug(), suggest::one_of(text, real))
    })
}

/// As a program writes it, or as `task.tag` shows it.
fn tag(text: &str) -> Result<u64, String> {
    let text = text.trim();
    let parsed = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => text.parse().or_else(|_| text.parse().map(i64::cast_unsigned)),
    };
    parsed.map_err(|_| "write a whole number of 64 bits, as in 16 or 0x10".to_owned())
}
