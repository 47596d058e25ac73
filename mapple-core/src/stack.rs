//! Room to recurse. Legion calls mappers on small, user-level stacks whose size cannot be queried.

/// Holds the deepest expression that [`crate::limits::NESTING`] allows, in a debug build too.
const ROOMY_STACK_BYTES: usize = 8 << 20;
/// Nesting up to here fits any thread, so common mappers skip the cost of a new stack.
const SHALLOW_NESTING: usize = 6;

/// Runs `work`, which recurses through expressions nested `nesting` deep.
pub(crate) fn with_room<T>(nesting: usize, work: impl FnOnce() -> T) -> T {
    if nesting <= SHALLOW_NESTING { work() } else { stacker::grow(ROOMY_STACK_BYTES, work) }
}
