//! Keeps the instances of a parent's launches apart from everyone else's.
//!
//! A parent that has an instance of a region analyses its launches on that region by itself: it is
//! their *context*. Legion orders the users of an instance only within one context, and the parent
//! against the rest only through the parent's own instance. So if two contexts share any other
//! instance, one can overwrite what a task of the other is still reading.

use std::num::NonZeroUsize;

use lru::LruCache;

/// A claim matters only until Legion has noted the use itself, or saves making an instance.
const MOST_CLAIMS: NonZeroUsize = NonZeroUsize::new(1 << 16).unwrap();

/// An instance that a launch would use. Instances go by their serials.
#[derive(Clone, Copy, Debug, Default)]
pub struct ContextUse {
    /// The same for all shards of the parent.
    pub context: u64,
    /// What tells, on this rank, whether that context still exists.
    pub handle: u64,
    pub instance: u64,
    /// The instance that the mappers chose. If it is another, this one is to stand in for it.
    pub model: u64,
    /// Legion knows of a use in this context, or in another that still exists.
    pub is_used_here: bool,
    pub is_used_elsewhere: bool,
    /// The handle of its last claim, if that context has ended.
    pub ended: Option<u64>,
}

#[derive(Debug)]
pub struct ContextClaims(LruCache<u64, ContextUse>);

impl Default for ContextClaims {
    fn default() -> Self {
        Self(LruCache::sparse(MOST_CLAIMS))
    }
}

impl ContextClaims {
    /// The handle of the context that claimed it last.
    pub fn claimant(&self, instance: u64) -> Option<u64> {
        self.0.peek(&instance).map(|claim| claim.handle)
    }

    /// Whether the launch may have the instance. Launches share a stand-in just where they were to
    /// share its model; with `may_adopt`, one that an ended context has left will do too.
    pub fn claim(&mut self, wanted: ContextUse, may_adopt: bool) -> bool {
        let last = self.0.peek(&wanted.instance);
        let is_ours = last.is_some_and(|it| it.context == wanted.context);
        let is_left =
            !wanted.is_used_elsewhere && last.is_none_or(|it| Some(it.handle) == wanted.ended);
        let is_given = if wanted.instance == wanted.model {
            wanted.is_used_here || is_left || (is_ours && !wanted.is_used_elsewhere)
        } else if is_ours {
            last.is_some_and(|it| it.model == wanted.model)
        } else {
            may_adopt && is_left && last.is_some_and(|it| it.model != it.instance)
        };
        if is_given && !is_ours && !wanted.is_used_here {
            self.add(wanted);
        }
        is_given
    }

    /// For an instance that was just made.
    pub fn add(&mut self, made: ContextUse) {
        self.0.put(made.instance, made);
    }
}
