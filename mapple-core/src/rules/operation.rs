//! The operations other than tasks that a rule can select.

use crate::machine::keywords;

keywords! {
    /// An operation that Legion asks a mapper about, besides a task. Only its own name selects it.
    #[non_exhaustive]
    Operation { Copy = "@copy", Fill = "@fill", Partition = "@partition", Inline = "@inline" }
}
