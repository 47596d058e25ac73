//! Turns what C++ tells of launches and points into the entries of a data flow.

use mapple_record::profile::flow::{Fill, FlowLaunch, Space, Use};

use super::{Recorder, privilege_of};
use crate::convert::{launch_within, text_if_any};
use crate::guard::{guarded, locked};
use crate::shared::{LaunchDescription, Requirement, UseDescription};

pub fn record_step(recorder: &Recorder, parent: u64, launch: u64, point: &[i64], step: u64) {
    guarded(|| locked(&recorder.flow).add_step(parent, launch, point, step));
}

pub fn record_fill(recorder: &Recorder, id: u64, of: &Requirement, partition: u64, is_index: bool) {
    let (tree, fields) = (of.tree as u32, of.fields.clone());
    let space = if partition == 0 { of.index_space } else { 0 };
    guarded(|| {
        locked(&recorder.flow).add_fill(Fill { id, tree, fields, space, partition, is_index })
    });
}

pub fn needs_launch(recorder: &Recorder, id: u64) -> bool {
    guarded(|| locked(&recorder.flow).needs_launch(id))
}

pub fn describe_launch(recorder: &Recorder, id: u64, from: LaunchDescription) {
    guarded(|| {
        let launch = launch_within(&from.inputs.bounds).ok().filter(|_| from.is_index);
        let (origin, extents) =
            launch.map(|it| (it.origin().to_vec(), it.extents().to_vec())).unwrap_or_default();
        let used = |it: UseDescription| Use {
            tree: it.requirement.tree as u32,
            privilege: privilege_of(&it.requirement),
            fields: it.requirement.fields.into_iter().zip(it.sizes).collect(),
            names: it.names,
            memory: it.memory.name().to_owned(),
            spaces: Vec::new(),
        };
        locked(&recorder.flow).add_launch(FlowLaunch {
            id,
            name: String::from_utf8_lossy(&from.name).into_owned(),
            provenance: text_if_any(&from.provenance),
            tag: from.tag,
            origin,
            extents,
            colors: from.inputs.colors.into_iter().map(|it| it.point).collect(),
            is_indirect: from.is_indirect,
            uses: from.uses.into_iter().map(used).collect(),
            ..FlowLaunch::default()
        });
    });
}

pub fn record_point(
    recorder: &Recorder,
    id: u64,
    point: &[i64],
    processor: u64,
    spaces: &[u64],
) -> Vec<u32> {
    guarded(|| {
        locked(&recorder.flow).add_point(id, point, recorder.topology.name(processor), spaces)
    })
}

pub fn record_space(
    recorder: &Recorder,
    id: u64,
    partition: u64,
    dimensions: usize,
    boxes: &[i64],
) {
    guarded(|| locked(&recorder.flow).add_space(Space(id, partition, dimensions, boxes.to_vec())));
}
