//! Gathers the data flow of a rank's points. It grows with the launches that differ, not with the run.

use mapple_core::Processor;
use mapple_record::KindName;
use mapple_record::profile::flow::{Body, FLOW_FORMAT, Fill, Flow, FlowLaunch, Space, Step};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::convert::fingerprint;

/// About a quarter of a gigabyte in memory, and less in the file.
const MOST_NUMBERS: usize = 1 << 24;
/// What a launch, a fill or a body counts as, apart from its lists.
const OVERHEAD: usize = 64;

#[derive(Default)]
pub struct FlowRecorder {
    flow: Flow,
    numbers: usize,
    launches: FxHashMap<u64, usize>,
    /// By a fingerprint of the launch's ID and the point: the launch's place and the point's.
    points: FxHashMap<u64, (u32, u32)>,
    fills: FxHashSet<u64>,
    spaces: FxHashSet<u64>,
    /// By a running parent's ID.
    open: FxHashMap<u64, usize>,
    /// For each point of a parent's launch, its last two bodies, and the parent of the later.
    latest: FxHashMap<u64, (Option<usize>, usize, u64)>,
}

impl FlowRecorder {
    pub fn flow(&self) -> Flow {
        Flow { format: FLOW_FORMAT, ..self.flow.clone() }
    }

    /// Once there is none, nothing more is recorded, so that what is there is the start of the run.
    fn has_room(&mut self, numbers: usize) -> bool {
        self.numbers += numbers;
        self.flow.abridged |= self.numbers > MOST_NUMBERS;
        !self.flow.abridged
    }

    /// `parent` is that task's own ID, and `launch` the ID of the launch that it is a point of.
    pub fn add_step(&mut self, parent: u64, launch: u64, point: &[i64], step: u64) {
        if self.flow.abridged {
            return;
        }
        let place = self
            .open
            .get(&parent)
            .copied()
            .unwrap_or_else(|| self.begin_body(parent, launch, point));
        let steps = &mut self.flow.bodies[place].steps;
        let before = steps.len();
        Step::append(steps, step);
        self.numbers = (self.numbers + 4 * steps.len()).saturating_sub(4 * before);
        self.has_room(0);
    }

    /// The last parent of the same point has ended by now, and may have repeated the one before.
    fn begin_body(&mut self, parent: u64, launch: u64, point: &[i64]) -> usize {
        let (key, bodies) = (fingerprint(&(launch, point)), &mut self.flow.bodies);
        let (earlier, place) = match self.latest.get(&key) {
            Some(&(Some(earlier), last, ended))
                if launch != 0 && bodies[earlier].steps == bodies[last].steps =>
            {
                self.open.remove(&ended);
                bodies[earlier].count += 1;
                self.numbers -= 4 * std::mem::take(&mut bodies[last].steps).len();
                (Some(earlier), last)
            }
            known => {
                bodies.push(Body {
                    parent: launch,
                    point: point.to_vec(),
                    count: 1,
                    steps: Vec::new(),
                });
                self.numbers += OVERHEAD;
                (known.map(|it| it.1), bodies.len() - 1)
            }
        };
        self.latest.insert(key, (earlier, place, parent));
        self.open.insert(parent, place);
        place
    }

    pub fn add_fill(&mut self, fill: Fill) {
        if !self.fills.contains(&fill.id) && self.has_room(OVERHEAD) {
            self.fills.insert(fill.id);
            self.flow.fills.push(fill);
        }
    }

    pub fn needs_launch(&self, id: u64) -> bool {
        !self.flow.abridged && !self.launches.contains_key(&id)
    }

    pub fn add_launch(&mut self, launch: FlowLaunch) {
        if self.needs_launch(launch.id) && self.has_room(OVERHEAD * (1 + launch.uses.len())) {
            self.launches.insert(launch.id, self.flow.launches.len());
            self.flow.launches.push(launch);
        }
    }

    /// Gives the places among `spaces` of those whose rectangles it lacks.
    pub fn add_point(&mut self, id: u64, point: &[i64], at: Processor, spaces: &[u64]) -> Vec<u32> {
        let key = fingerprint(&(id, point));
        if let Some(&(launch, number)) = self.points.get(&key) {
            let known = self.flow.launches[launch as usize]
                .uses
                .iter()
                .map(|it| it.spaces[number as usize]);
            self.flow.varies |=
                known.zip(spaces).any(|(first, &now)| first != now && first != 0 && now != 0);
            return Vec::new();
        }
        let Some(&place) = self.launches.get(&id) else { return Vec::new() };
        if !self.has_room(8 + point.len() + spaces.len()) {
            return Vec::new();
        }
        let launch = &mut self.flow.launches[place];
        self.points.insert(key, (place as u32, launch.processors.len() as u32));
        launch.points.extend(point);
        launch.processors.push((KindName(at.kind), at.node as u32, at.index as u32));
        launch.times.push([0; 3]);
        launch.uses.iter_mut().zip(spaces).for_each(|(it, &space)| it.spaces.push(space));
        (0..)
            .zip(spaces)
            .filter(|it| *it.1 != 0 && self.spaces.insert(*it.1))
            .map(|it| it.0)
            .collect()
    }

    pub fn add_space(&mut self, space: Space) {
        if self.has_room(8 + space.3.len()) {
            self.flow.spaces.push(space);
        }
    }

    pub fn add_time(&mut self, id: u64, point: &[i64], seconds: f64) {
        if let Some(&(launch, number)) = self.points.get(&fingerprint(&(id, point))) {
            let ([runs, least, total], took) = (
                &mut self.flow.launches[launch as usize].times[number as usize],
                (seconds * 1e9) as u64,
            );
            *least = if *runs == 0 { took } else { took.min(*least) };
            (*runs, *total) = (*runs + 1, total.saturating_add(took));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parents_that_repeat_each_other_take_no_more_room() {
        let mut recorder = FlowRecorder::default();
        let mut sizes = Vec::new();
        for parent in 0..100 {
            let steps = if parent == 0 { [4, 4] } else { [5, 6] };
            steps.iter().for_each(|&step| recorder.add_step(parent, 9, &[0], step));
            sizes.push((recorder.numbers, recorder.open.len()));
        }
        assert_eq!(sizes[9], sizes[99]);
        assert_eq!(Vec::from_iter(recorder.flow.bodies.iter().map(|it| it.count)), [1, 98, 1]);
    }

    #[test]
    fn past_the_limit_it_keeps_the_start_and_says_so() {
        let mut recorder = FlowRecorder::default();
        recorder.add_step(1, 0, &[0], 5);
        recorder.add_space(Space(1, 0, 1, vec![0; MOST_NUMBERS]));
        recorder.add_step(1, 0, &[0], 6);
        let flow = recorder.flow();
        assert!(
            flow.abridged && flow.spaces.is_empty() && flow.bodies[0].steps == [Step::Launch(5)]
        );
    }
}
