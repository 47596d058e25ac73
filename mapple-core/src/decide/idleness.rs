//! Tells a machine on which nothing runs from a slow one.

use std::time::Duration;

/// How soon a processor ran an empty task of the lowest priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProbeResponse {
    /// At once.
    Prompt,
    /// Not at once: it runs short tasks, or shares its core.
    Slow,
    /// Not for a while.
    Busy,
}

#[derive(Debug, Default)]
pub(crate) struct Idleness {
    lasted: Duration,
    /// For each response, how far it is from being prompt one time in four. Empty unless idle.
    promptness: Vec<i32>,
}

impl Idleness {
    /// No responses count as a busy machine.
    pub(crate) fn watch<Name>(&mut self, elapsed: Duration, responses: &[(Name, ProbeResponse)]) {
        if responses.is_empty()
            || responses.iter().any(|response| response.1 == ProbeResponse::Busy)
        {
            return *self = Self::default();
        }
        self.lasted += elapsed;
        self.promptness.resize(responses.len(), 0);
        for (score, response) in self.promptness.iter_mut().zip(responses) {
            *score =
                (*score + if response.1 == ProbeResponse::Prompt { 3 } else { -1 }).clamp(-12, 12);
        }
    }

    pub(crate) fn has_lasted(&self, least: Duration) -> bool {
        !self.promptness.is_empty()
            && self.lasted >= least
            && self.promptness.iter().all(|&score| score >= 0)
    }

    pub(crate) fn restart(&mut self) {
        self.lasted = Duration::ZERO;
    }
}
