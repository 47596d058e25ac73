//! Reads one rank's profile, or says why it is none.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::{FORMAT, Profile};

/// The error completes a sentence that starts with the file's name.
pub fn parse(bytes: &[u8]) -> Result<Profile, String> {
    if bytes.is_empty() {
        return Err("is empty".to_owned());
    } else if is_cut_off(bytes) {
        return Err(format!("is cut off after {} bytes", bytes.len()));
    }
    let foreign =
        |reason: &dyn std::fmt::Display| format!("is not a profile from -mapple:profile: {reason}");
    let value: Value = serde_json::from_slice(bytes).map_err(|error| foreign(&error))?;
    if let Some(format) = value["format"].as_u64().filter(|&format| format != u64::from(FORMAT)) {
        return Err(format!("has format {format}, and this mapple reads format {FORMAT}"));
    }
    let mut profile: Profile = serde_json::from_value(value).map_err(|error| foreign(&error))?;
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
