//! Made-up data flows over one region of 8-byte cells, for the tasks of `profile.json`.

use serde_json::{Value, json};

use crate::Folder;

/// A privilege, and for each point the first and last cell of each run of cells.
pub type Use = (&'static str, Vec<Vec<i64>>);

pub fn flow(name: &str, extents: &[i64], launches: &[Vec<Use>], steps: Value) -> Value {
    let points: Vec<_> = mapple_core::Launch::from_extents(extents).unwrap().points().collect();
    let mut spaces = Vec::new();
    let mut launch = |(id, uses): (u64, &Vec<Use>)| {
        let mut requirement = |(privilege, cells): &Use| {
            let first = spaces.len() + 1;
            spaces.extend((first..).zip(cells).map(|(id, runs)| json!([id, 0, 1, runs])));
            json!({ "tree": 1, "names": ["<cells>"], "privilege": privilege, "fields": [[0, 8]], "memory": "SYSMEM", "spaces": Vec::from_iter(first..=spaces.len()) })
        };
        json!({
            "id": id, "name": name, "tag": 0, "origin": vec![0; extents.len()], "extents": extents,
            "uses": Vec::from_iter(uses.iter().map(&mut requirement)), "points": points.concat(),
            "processors": Vec::from_iter((0..points.len()).map(|it| json!(["CPU", 0, it % 4]))),
            "times": vec![[4, 1_000_000, 4_100_000]; points.len()],
        })
    };
    let launches = Vec::from_iter((1..).zip(launches).map(&mut launch));
    let bodies = [json!({ "parent": 0, "point": [0], "count": 1, "steps": steps })];
    json!({ "format": 1, "bodies": bodies, "launches": launches, "fills": [], "spaces": spaces })
}

/// Ten passes in which each point writes its 100 cells and reads `halo[d]` of each neighbour's along
/// dimension `d` of a grid. `number` gives the point at each place of the grid.
pub fn exchange(
    extents: &[i64],
    grid: [i64; 2],
    halo: [i64; 2],
    number: impl Fn(i64) -> i64,
) -> Value {
    let count = grid[0] * grid[1];
    let own = Vec::from_iter((0..count).map(|it| vec![100 * it, 100 * it + 99]));
    let mut ghosts = vec![Vec::new(); count as usize];
    for (place, (side, step)) in (0..count)
        .flat_map(|it| (0..).zip([[-1, 0], [1, 0], [0, -1], [0, 1]]).map(move |side| (it, side)))
    {
        let (row, column) = (place / grid[1] + step[0], place % grid[1] + step[1]);
        if (0..grid[0]).contains(&row) && (0..grid[1]).contains(&column) {
            let first = 100 * number(row * grid[1] + column) + 25 * side;
            ghosts[number(place) as usize].extend([first, first + halo[side as usize / 2] - 1]);
        }
    }
    flow(
        "step",
        extents,
        &[vec![("writes", own)], vec![("reads", ghosts)]],
        json!([{ "count": 10, "steps": [1, 2] }]),
    )
}

impl Folder {
    /// As `run.json`.
    pub fn record(&self, flow: Value) {
        self.edit_profile("run.json", |profile| profile["flow"] = flow);
    }
}
