//! A launch as tables of owners, small enough to look at. The grid and the SVG both draw this.

mod canvas;
pub mod grid;
mod palette;
pub mod svg;
mod tile;

use std::ops::RangeInclusive;

use mapple_core::{KindSet, Machine, Owner, Plan};
use rustc_hash::FxHashMap;

use self::tile::Tile;
use crate::census::Census;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::terminal::count;

/// Coordinates of one dimension that are drawn as one.
type Band = RangeInclusive<i64>;

/// How much there is room to draw.
#[derive(Clone, Copy)]
pub struct Room {
    layers: usize,
    rows: usize,
    columns: usize,
}

/// The last two dimensions, at one place in the others.
struct Layer {
    /// Empty for a launch of one or two dimensions.
    title: String,
    /// By row, then column.
    owners: Vec<Vec<Tile>>,
}

pub struct Picture<'a> {
    machine: &'a Machine,
    rank: usize,
    /// Empty for a launch of one dimension.
    rows: Vec<Band>,
    columns: Vec<Band>,
    layers: Vec<Layer>,
    /// Those that get points, as far as is known.
    kinds: KindSet,
    is_cropped: bool,
    /// `None` if the launch is too large to count.
    census: Option<Census>,
}

impl<'a> Picture<'a> {
    pub fn new(plan: &Plan, task: &str, machine: &'a Machine, room: Room) -> Outcome<Self> {
        let census = match Census::take(plan, task) {
            Err(Failure::Call(_)) => None,
            counted => Some(counted?),
        };
        let (launch, rank) = (plan.launch(), plan.launch().rank());
        let mut picture = Self {
            machine,
            rank,
            rows: Vec::new(),
            columns: Vec::new(),
            layers: Vec::new(),
            kinds: census.as_ref().map_or(KindSet::default(), |census| census.kinds),
            is_cropped: false,
            census,
        };
        if launch.volume() == 0 {
            return Ok(picture);
        }
        let mut places = vec![Vec::new()];
        let leading = launch.extents()[..rank.saturating_sub(2)].iter();
        let all_layers_fit =
            leading.fold(1, |a, &b| i64::saturating_mul(a, b)) <= room.layers as i64;
        for dimension in 0..rank.saturating_sub(2) {
            let bands = picture.bands(plan, dimension, room.layers, !all_layers_fit);
            let extend = |place: &[Band], band: &Band| [place, std::slice::from_ref(band)].concat();
            let extended =
                places.iter().flat_map(|place| bands.iter().map(|band| extend(place, band)));
            places = extended.collect();
            picture.is_cropped |= places.len() > room.layers;
            places.truncate(room.layers);
        }
        let columns = if rank == 1 { room.columns * room.layers / 2 } else { room.columns };
        picture.columns = picture.bands(plan, rank - 1, columns, false);
        if rank > 1 {
            picture.rows = picture.bands(plan, rank - 2, room.rows, false);
        }
        for place in places {
            let layer = picture.layer(plan, task, &place)?;
            let kinds = layer.owners.iter().flatten().map(|tile| KindSet::of(tile.kind));
            picture.kinds = kinds.fold(picture.kinds, KindSet::union);
            picture.layers.push(layer);
        }
        Ok(picture)
    }

    /// A band for each coordinate where they fit, and else for each run with the same owners.
    fn bands(&mut self, plan: &Plan, dimension: usize, most: usize, merge: bool) -> Vec<Band> {
        let low = plan.launch().origin()[dimension];
        let extent = plan.launch().extents()[dimension];
        let starts: Vec<_> = match &self.census {
            Some(census) if merge || extent > most as i64 => {
                let cuts = census.cuts[dimension].iter().copied();
                [low].into_iter().chain(cuts).chain([low + extent]).take(most + 1).collect()
            }
            _ => (low..=low + extent).take(most + 1).collect(),
        };
        self.is_cropped |= starts.last() != Some(&(low + extent));
        starts.windows(2).map(|pair| pair[0]..=pair[1] - 1).collect()
    }

    fn layer(&self, plan: &Plan, task: &str, place: &[Band]) -> Outcome<Layer> {
        let mut seen = FxHashMap::<Owner, Tile>::default();
        let mut tile = |row: Option<&Band>, column: &Band| {
            let bands = place.iter().chain(row).chain([column]);
            let point: Vec<_> = bands.map(|band| *band.start()).collect();
            let owner = plan.owner(&point);
            if owner.is_fault() {
                return Err(input::fault(plan, task, &point));
            }
            let describe = || plan.target(owner).expect("it is not a fault").into();
            Ok(seen.entry(owner).or_insert_with(describe).clone())
        };
        let mut line = |row| self.columns.iter().map(|column| tile(row, column)).collect();
        let owners = (0..self.rows.len().max(1)).map(|row| line(self.rows.get(row)));
        let title = place.iter().enumerate().map(|(at, band)| format!("i{at} = {}", span(band)));
        Ok(Layer {
            title: title.collect::<Vec<_>>().join(", "),
            owners: owners.collect::<Outcome<_>>()?,
        })
    }

    /// `node:processor`, with the kind in front where there are several.
    fn label(&self, tile: &Tile) -> String {
        let kind = if self.kinds.iter().count() > 1 { tile.kind.name() } else { "" };
        format!("{kind}{}:{}", tile.node, tile.members)
    }

    /// How to read the picture, and what it adds up to.
    fn captions(&self) -> Vec<String> {
        if self.layers.is_empty() {
            return vec!["The launch has no points.".to_owned()];
        }
        let noun =
            if self.kinds.iter().count() == 1 { &self.kinds.to_string() } else { "processor" };
        let axes = match self.rank {
            1 => String::new(),
            rank => format!("; i{} runs down and i{} across", rank - 2, rank - 1),
        };

        let mut captions = vec![format!("Each cell is node:{noun}{axes}.")];
        if self.is_cropped {
            captions
                .push("Only the first points are shown; --format csv lists them all.".to_owned());
        }
        captions.push(self.census.as_ref().map_or_else(
            || {
                "The launch is too large to count, and faults outside the picture may be missed."
                    .to_owned()
            },
            |census| {
                let (points, busy) = (count(census.points, "point"), census.loads.len());
                let processors = count(census.processors(self.machine), noun);
                match (census.fewest(), census.most()) {
                    (fewest, most) if fewest == most => {
                        format!("{points} on {busy} of {processors}, {most} each.")
                    }
                    (fewest, most) => {
                        format!("{points} on {busy} of {processors}, {fewest} to {most} each.")
                    }
                }
            },
        ));
        captions
    }
}

/// `4`, or `4..7`.
fn span(band: &Band) -> String {
    match (band.start(), band.end()) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}..{last}"),
    }
}
