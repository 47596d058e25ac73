//! Bounds that keep a faulty file from exhausting time, memory or the stack.

/// Bytes of source, counted as UTF-8 with LF line ends.
pub const SOURCE_BYTES: usize = 1 << 20;
/// The most that a file within [`SOURCE_BYTES`] can take on disk (UTF-16, CRLF, a BOM). A reader
/// can stop one byte past this.
pub const FILE_BYTES: usize = 4 * SOURCE_BYTES + 2;
/// Brackets, prefix operators, conditionals and calls inside one another.
pub const NESTING: usize = 128;
/// Elements of one tuple.
pub const TUPLE_LENGTH: usize = 4096;
/// Dimensions of a processor space or a launch.
pub const DIMENSIONS: usize = 64;
/// Processors in one space.
pub const PROCESSORS: i64 = 1 << 32;
/// Operations in a mapping function once its calls are expanded.
pub const OPERATIONS: usize = 1_000_000;
/// Operations in all the globals together.
pub const GLOBAL_OPERATIONS: usize = 3 * OPERATIONS;
/// Task and region pairs that the rules of one file select.
pub const SELECTOR_PAIRS: usize = 500_000;
/// Diagnostics in one report; the rest are counted.
pub const DIAGNOSTICS: usize = 100;
/// Tuples inside one another.
pub const TUPLE_DEPTH: usize = 8;
/// Tables that one file reads.
pub const TABLES: usize = 64;
/// Entries of one file's tables together.
pub const TABLE_ENTRIES: usize = 20_000_000;
/// Bytes of one table's file. A reader can stop one byte past this.
pub const TABLE_BYTES: usize = 256 << 20;
