//! Every statement of the language, in one table.
//!
//! A new statement is a row at the end of the table. Parsing, checks, conflicts, conditions,
//! suggestions, `convert`, `check` and `explain` follow from it. Its word does not become reserved.

use std::ops::RangeInclusive;

use super::Operation::{self, Copy, Fill, Inline, Partition};
use crate::machine::keywords;

/// What a statement selects by, in the fields before its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Selects {
    Tasks,
    /// A kind among the tasks stands for those that run on it.
    TasksOrKinds,
    /// `TASKS REGIONS`.
    Regions,
    /// `TASKS REGIONS KIND`.
    RegionsOnKind,
    /// The same, or with a memory for the kind.
    RegionsOnKindOrMemory,
}

/// What follows a statement's selectors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Takes {
    Nothing,
    Kinds,
    Memories,
    Constraints,
    Function,
    /// What messages call the number, and its range. A global may give it.
    Number(&'static str, RangeInclusive<i32>),
    /// An optional `on SPACE`.
    Space,
}

/// How a statement is written.
pub(crate) struct Form {
    /// The fields that follow the keyword, and an example of them.
    pub usage: (&'static str, &'static str),
    pub selects: Selects,
    pub takes: Takes,
    /// Those that it may select besides tasks.
    pub operations: &'static [Operation],
}

macro_rules! statements {
    ($($name:ident = $word:literal { $($form:tt)+ })+) => {
        keywords! {
            /// The keyword of any rule. Unlike [`Directive`], it gains variants.
            #[doc(hidden)]
            #[non_exhaustive]
            Keyword { $($name = $word),+ }
        }

        static FORMS: &[Form] = &[$(Form { $($form)+ }),+];
    };
}

/// Realm keeps the priorities beyond this for itself.
const MOST_PRIORITY: i32 = 1_000_000_000;

statements! {
    Task = "Task" {
        usage: ("TASKS KINDS", "init,step GPU CPU"),
        selects: Selects::Tasks,
        takes: Takes::Kinds,
        operations: &[],
    }
    Region = "Region" {
        usage: ("TASKS REGIONS KIND MEMORIES", "step * GPU FBMEM ZCMEM"),
        selects: Selects::RegionsOnKind,
        takes: Takes::Memories,
        operations: &[Copy, Partition, Inline],
    }
    Layout = "Layout" {
        usage: ("TASKS REGIONS KIND CONSTRAINTS", "step * GPU SOA C_order"),
        selects: Selects::RegionsOnKindOrMemory,
        takes: Takes::Constraints,
        operations: &[Copy, Partition, Inline],
    }
    IndexTaskMap = "IndexTaskMap" {
        usage: ("TASKS FUNCTION", "init,step block"),
        selects: Selects::TasksOrKinds,
        takes: Takes::Function,
        operations: &[Copy, Fill, Partition],
    }
    SingleTaskMap = "SingleTaskMap" {
        usage: ("TASKS FUNCTION", "init,step my_function"),
        selects: Selects::TasksOrKinds,
        takes: Takes::Function,
        operations: &[Copy, Fill, Partition],
    }
    GarbageCollect = "GarbageCollect" {
        usage: ("TASKS REGIONS", "init,step *"),
        selects: Selects::Regions,
        takes: Takes::Nothing,
        operations: &[],
    }
    Backpressure = "Backpressure" {
        usage: ("TASKS N", "init,step 2"),
        selects: Selects::Tasks,
        takes: Takes::Number("limit", 1..=i32::MAX),
        operations: &[],
    }
    Priority = "Priority" {
        usage: ("TASKS N", "init,step 10"),
        selects: Selects::Tasks,
        takes: Takes::Number("priority", -MOST_PRIORITY..=MOST_PRIORITY),
        operations: &[],
    }
    LoadBalance = "LoadBalance" {
        usage: ("TASKS [off]", "init,step"),
        selects: Selects::Tasks,
        takes: Takes::Nothing,
        operations: &[],
    }
    ControlReplicate = "ControlReplicate" {
        usage: ("TASKS [on SPACE]", "init,step"),
        selects: Selects::Tasks,
        takes: Takes::Space,
        operations: &[],
    }
}

// The table's first rows, in its order. Users match on this exhaustively, so it cannot grow.
keywords! {
    /// The keyword of a rule. What gives or takes one leaves out any statement that it does not name.
    Directive {
        Task = "Task", Region = "Region", Layout = "Layout", IndexTaskMap = "IndexTaskMap",
        SingleTaskMap = "SingleTaskMap", GarbageCollect = "GarbageCollect",
        Backpressure = "Backpressure", Priority = "Priority", LoadBalance = "LoadBalance",
        ControlReplicate = "ControlReplicate",
    }
}

impl Keyword {
    /// Like `parse`, with the older spellings too.
    pub(crate) fn from_word(word: &str) -> Option<Self> {
        let older =
            [("InstanceLimit", Self::Backpressure), ("CollectMemory", Self::GarbageCollect)];
        let renamed = older.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        renamed.map(|(_, keyword)| keyword).or_else(|| Self::parse(word))
    }

    /// `None` for a statement that is newer than [`Directive`].
    pub fn directive(self) -> Option<Directive> {
        Directive::ALL.get(self as usize).copied()
    }

    /// Whether it is decided for each region requirement.
    pub fn takes_regions(self) -> bool {
        !matches!(self.form().selects, Selects::Tasks | Selects::TasksOrKinds)
    }

    /// The fields that follow it, as in `TASKS N`, and an example of them.
    pub fn usage(self) -> (&'static str, &'static str) {
        self.form().usage
    }

    pub(crate) fn form(self) -> &'static Form {
        &FORMS[self as usize]
    }

    /// What its number may be. The statement must take one.
    pub(crate) fn numbers(self) -> RangeInclusive<i32> {
        match &self.form().takes {
            Takes::Number(_, range) => range.clone(),
            _ => unreachable!("`{self}` takes no number"),
        }
    }
}

impl From<Directive> for Keyword {
    fn from(directive: Directive) -> Self {
        Self::ALL[directive as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Dialect, Kind, Machine, Mapper, Policy, convert};

    fn load(text: &str) -> std::sync::Arc<Policy> {
        Policy::load("", text.as_bytes()).unwrap_or_else(|report| panic!("{text}\n{report}"))
    }

    #[test]
    fn the_table_starts_with_the_directives() {
        assert_eq!(&Keyword::NAMES[..Directive::NAMES.len()], Directive::NAMES);
    }

    #[test]
    fn each_example_loads_in_both_syntaxes_and_converts() {
        const FUNCTION: &str = "def my_function(Task task) { return m[0, 0]; }";
        for &keyword in Keyword::ALL {
            let example = keyword.form().usage.1;
            let classic = load(&format!("m = Machine(CPU);\n{FUNCTION}\n{keyword} {example};"));
            let current = load(&convert::to_current(&classic).unwrap());
            assert_eq!(
                [classic.dialect(), current.dialect()],
                [Dialect::Classic, Dialect::Current]
            );
            for policy in [classic, current] {
                assert_eq!(policy.all_rules()[0].keyword(), keyword);
            }
        }
    }

    #[test]
    fn a_rule_is_never_shown_under_another_directive() {
        const FUNCTION: &str = "def my_function(Task task):\n    return Machine(CPU)[0, 0]";
        for &keyword in Keyword::ALL {
            let rule = format!("{keyword} {}", keyword.form().usage.1);
            let policy = load(&format!("{FUNCTION}\n{rule}\n{rule} if task.tag == 1"));
            let mapper = Mapper::new(policy.clone(), Machine::new(1, &[(Kind::Cpu, 1)]).unwrap());
            let (mapper, rules) = (mapper.unwrap(), policy.rules_for("step"));
            let selected = Directive::ALL.iter().flat_map(|&directive| rules.of(directive));
            for shown in [
                policy.rules().first(),
                mapper.rules_in_force().next(),
                rules.dormant().first(),
                selected.last(),
            ] {
                assert_eq!(shown.map(|rule| rule.statement.directive), keyword.directive());
            }
            assert_eq!((rules.all().count(), rules.all_dormant().len()), (1, 1));
        }
    }

    #[test]
    fn no_keyword_is_reserved() {
        for keyword in Keyword::ALL {
            load(&format!("{keyword} = 3\nBackpressure {keyword} {keyword}"));
            load(&format!("{keyword} = 3;\nBackpressure {keyword} {keyword};"));
            let function = format!("def {keyword}(Task task):\n    return Machine(CPU)[0, 0]");
            load(&format!("{function}\nIndexTaskMap {keyword} {keyword}"));
            // Only a directive at the start of a line hints that a statement starts there.
            if keyword.directive().is_none() {
                load(&format!("{keyword} = 3\nx = (\n{keyword} not in (1, 2))"));
                assert_eq!(load(&format!("Task\n{keyword} CPU;")).dialect(), Dialect::Classic);
            }
        }
    }
}
