//! Processors and memories, as mapper files name them.

use std::fmt;

mod nodes;

pub use self::nodes::Machine;

/// An enum whose values are written as fixed words, in any letter case.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $(#[doc = concat!("Written `", $word, "`.")] $variant),+
        }

        impl $name {
            /// Every value, each at the index that it casts to.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            /// Their words, in the same order.
            pub const NAMES: &[&str] = &[$($word),+];

            /// Its word, in the letter case that messages use.
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }

            /// The value with this word, in any letter case.
            pub fn parse(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name().eq_ignore_ascii_case(word))
            }
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, out: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                out.pad(self.name())
            }
        }
    };
}
pub(crate) use keywords;

keywords! {
    /// A kind of processor.
    Kind { Cpu = "CPU", Gpu = "GPU", Omp = "OMP", Io = "IO", Py = "PY", Proc = "PROC" }
}

keywords! {
    /// A kind of memory. `VIRTUAL` stands for no instance at all.
    Memory {
        System = "SYSMEM", Framebuffer = "FBMEM", ZeroCopy = "ZCMEM",
        Registered = "RDMEM", Socket = "SOCKMEM", Virtual = "VIRTUAL",
    }
}

/// A set of kinds: bit `n` is `Kind::ALL[n]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct KindSet(pub u8);

impl KindSet {
    /// All the kinds that the language knows, whether or not a machine has them.
    pub const EVERY: Self = Self((1 << Kind::ALL.len()) - 1);

    /// The set with just this kind.
    pub fn of(kind: Kind) -> Self {
        Self(1 << kind as u8)
    }

    /// Whether the kind's bit is set.
    pub fn contains(self, kind: Kind) -> bool {
        self.0 & Self::of(kind).0 != 0
    }

    /// The kinds that are in either.
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Its members, in the order of [`Kind::ALL`].
    pub fn iter(self) -> impl Iterator<Item = Kind> {
        Kind::ALL.iter().copied().filter(move |&kind| self.contains(kind))
    }
}

impl fmt::Display for KindSet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.iter().map(Kind::name).collect();
        out.write_str(&if names.is_empty() { "none".to_owned() } else { names.join(", ") })
    }
}

/// One processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Processor {
    /// Each kind is numbered on its own.
    pub kind: Kind,
    /// Legion's rank, counted from 0.
    pub node: i64,
    /// Its place among the node's processors of that kind.
    pub index: i64,
}

/// What a mapping function returns: one processor, or a set of them on one node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Target {
    /// A set never mixes kinds.
    pub kind: Kind,
    /// Legion's rank, which also decides the point's shard.
    pub node: i64,
    /// In ascending order, never empty.
    pub processors: Vec<i64>,
}

impl Target {
    /// `2`, or `0|1|2` for a set.
    pub fn processor_list(&self) -> String {
        self.processors.iter().map(i64::to_string).collect::<Vec<_>>().join("|")
    }
}

impl fmt::Display for Target {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {} on node {}", self.kind, self.processor_list(), self.node)
    }
}
