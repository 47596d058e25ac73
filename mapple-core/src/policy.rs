//! A loaded mapper file. It never changes: a swap installs a new one.

use std::sync::Arc;

use once_cell::sync::Lazy;

use crate::check::Module;
use crate::rules::{Rule, RuleTable, TaskRules};
use crate::{Diagnostic, Dialect, Report, Source, Span, limits, stack, syntax};

static PRELUDE: Lazy<Module> = Lazy::new(|| {
    let mut diagnostics = Vec::new();
    let mut file = syntax::parse(include_str!("prelude.mpl"), Dialect::Current, &mut diagnostics);
    let module = Module::check(&mut file, None, &mut diagnostics);
    assert_eq!(diagnostics, [], "the prelude is valid");
    module
});

#[derive(Debug)]
pub struct Policy {
    dialect: Dialect,
    warnings: Report,
    pub(crate) module: Module,
    pub(crate) table: RuleTable,
}

impl Policy {
    /// Loads a file's bytes. `name` is what messages call it. The error holds every error and warning.
    pub fn load(name: &str, bytes: &[u8]) -> Result<Arc<Self>, Report> {
        let source = Arc::new(Source::decode(name, &bytes[..bytes.len().min(limits::FILE_BYTES)]));
        if bytes.len() > limits::FILE_BYTES || source.text().len() > limits::SOURCE_BYTES {
            let hint =
                "check that this is the mapper file; globs such as `task_*` shorten long lists";
            let too_large =
                Diagnostic::error(Span::default(), "the file is over the limit of 1 MiB", hint);
            return Err(Report::new(&source, [too_large]));
        }
        let dialect =
            Dialect::detect(source.text()).map_err(|mixed| Report::new(&source, [*mixed]))?;
        // The nesting is unknown until the file is parsed.
        stack::with_room(limits::NESTING, || {
            let mut diagnostics = Vec::new();
            let mut file = syntax::parse(source.text(), dialect, &mut diagnostics);
            let module = Module::check(&mut file, Some(&PRELUDE), &mut diagnostics);
            let rules = file.rules.into_iter();
            let rules =
                rules.map(|rule| module.check_rule(rule, dialect, &mut diagnostics)).collect();
            let table = RuleTable::build(rules, &source, dialect, &mut diagnostics);
            diagnostics.extend(crate::decide::load_warnings(&table.rules));
            let warnings = Report::new(&source, diagnostics);
            if warnings.has_errors() {
                return Err(warnings);
            }
            Ok(Arc::new(Self { dialect, warnings, module, table }))
        })
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.warnings.file
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    pub fn warnings(&self) -> &Report {
        &self.warnings
    }

    /// Every rule, in file order.
    pub fn rules(&self) -> &[Rule] {
        &self.table.rules
    }

    /// A condition needs a machine, so every rule that has one is dormant here; see
    /// [`Mapper::rules_for_task`](crate::Mapper::rules_for_task).
    pub fn rules_for(&self, task: &str) -> TaskRules {
        let (rules, dormant) =
            self.table.for_task(task).cloned().partition(|rule| rule.condition().is_none());
        TaskRules::new(rules, dormant)
    }

    /// One diagnostic about this file, ready to print.
    pub fn report(&self, diagnostic: Diagnostic) -> Report {
        Report::new(self.source(), [diagnostic])
    }
}
