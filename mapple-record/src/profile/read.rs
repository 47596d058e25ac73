//! Reads one rank's profile, or says why it is none.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::flow::FLOW_FORMAT;
use super::{FORMAT, Profile};
use crate::as_saved;

/// The error completes a sentence that starts with the file's name.
pub fn parse(bytes: &[u8]) -> Result<Profile, String> {
    let foreign =
        |reason: &dyn std::fmt::Display| format!("is not a profile from -mapple:profile: {reason}");
    let later = |format| format!("has format {format}, and this mapple reads format {FORMAT}");
    let bytes = &*as_saved(bytes);
    let mut profile: Profile = serde_json::from_slice(bytes).map_err(|error| {
        match serde_json::from_slice::<Value>(bytes).map(|it| it["format"].as_u64()) {
            _ if bytes.is_empty() => "is empty".to_owned(),
            _ if is_cut_off(bytes) => format!("is cut off after {} bytes", bytes.len()),
            Ok(Some(format)) if format != u64::from(FORMAT) => later(format),
            Ok(_) => foreign(&error),
            Err(error) => foreign(&error),
        }
    })?;
    if profile.format != FORMAT {
        return Err(later(profile.format.into()));
    }
    profile.flow.take_if(|flow| flow.format != FLOW_FORMAT);
    if profile.flow.as_ref().is_some_and(|flow| !flow.is_whole()) {
        return Err(foreign(&"the lists of its data flow differ in length"));
    }
    if !profile.hosts.is_empty() {
        profile.machine = profile.machine.with_hosts(&profile.hosts).map_err(|it| foreign(&it))?;
    }
    let mut shapes = profile.tasks.iter().flat_map(|task| &task.launches);
    shapes.try_for_each(|shape| {
        let launch = shape.launch().map_err(|error| foreign(&error))?;
        let is_within = |point: &Vec<i64>| point.len() == launch.rank() && launch.contains(point);
        (shape.points.iter().all(is_within).then_some(()))
            .ok_or_else(|| foreign(&"a point is outside its launch"))
    })?;
    Ok(profile)
}

/// Whether it ends before its JSON does. A file system may fill what it lost with zeros.
pub fn is_cut_off(bytes: &[u8]) -> bool {
    let kept = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    serde_json::from_slice::<IgnoredAny>(&bytes[..kept]).is_err_and(|error| error.is_eof())
}
