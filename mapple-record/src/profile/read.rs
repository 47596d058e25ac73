//! Reads one rank's profile, or says why it is none.

use serde_json::Value;

use super::{FORMAT, Profile};

/// The error completes a sentence that starts with the file's name.
pub fn parse(bytes: &[u8]) -> Result<Profile, String> {
    if bytes.is_empty() {
        return Err("is empty; a profile is written when the job ends".to_owned());
    }
    let foreign =
        |reason: &dyn std::fmt::Display| format!("is not a profile from -mapple:profile: {reason}");
    let value: Value = serde_json::from_slice(bytes).map_err(|error| foreign(&error))?;
    if let Some(format) = value["format"].as_u64().filter(|&format| format != u64::from(FORMAT)) {
        return Err(format!("has format {format}, and this mapple reads format {FORMAT}"));
    }
    let profile: Profile = serde_json::from_value(value).map_err(|error| foreign(&error))?;
    let mut shapes = profile.tasks.iter().flat_map(|task| &task.launches);
    shapes.try_for_each(|shape| shape.launch().map(drop)).map_err(|error| foreign(&error))?;
    Ok(profile)
}
