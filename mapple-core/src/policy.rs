//! A loaded mapper file. It never changes: a swap installs a new one.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use once_cell::sync::Lazy;

use crate::check::Module;
use crate::rules::{Rule, RuleTable, TaskRules};
use crate::syntax::ast::Name;
use crate::table::load_tables;
use crate::{
    Choice, Diagnostic, Dialect, Report, Settings, Source, Span, TableFile, limits, stack, syntax,
};

static PRELUDE_SOURCE: Lazy<Source> =
    Lazy::new(|| Source::decode("prelude.mpl", include_bytes!("prelude.mpl")));

static PRELUDE: Lazy<Module> = Lazy::new(|| {
    let mut diagnostics = Vec::new();
    let mut file = syntax::parse(PRELUDE_SOURCE.text(), Dialect::Current, &mut diagnostics);
    let module = Module::check(&mut file, None, &mut diagnostics);
    assert_eq!(diagnostics, [], "the prelude is valid");
    module
});

/// A file that has loaded without errors, with its settings and tables. It knows no machine.
#[derive(Debug)]
pub struct Policy {
    dialect: Dialect,
    warnings: Report,
    pub(crate) module: Module,
    pub(crate) table: RuleTable,
    settings: Settings,
    tables: Vec<TableFile>,
}

impl Policy {
    /// Loads a file's bytes. `name` is what messages call it. The error holds every error and warning.
    /// A file that reads a table needs [`Self::load_with`].
    pub fn load(name: &str, bytes: &[u8]) -> Result<Arc<Self>, Report> {
        let mut refuse = |_: &str| Err("this mapper was loaded without its folder".to_owned());
        Self::load_with(name, bytes, &Settings::default(), &mut refuse)
    }

    /// Like [`Self::load`], with settings and tables. `read` gets each name that the file gives to
    /// `table`, and returns the bytes of that file beside the mapper, or why it cannot. It need not
    /// read more than one byte past [`limits::TABLE_BYTES`].
    pub fn load_with(
        name: &str,
        bytes: &[u8],
        settings: &Settings,
        read: &mut dyn FnMut(&str) -> Result<Vec<u8>, String>,
    ) -> Result<Arc<Self>, Report> {
        let source = Arc::new(Source::decode(name, &bytes[..bytes.len().min(limits::FILE_BYTES)]));
        if bytes.len() > limits::FILE_BYTES || source.text().len() > limits::SOURCE_BYTES {
            let hint =
                "check that this is the mapper file; globs such as `task_*` shorten long lists";
            let too_large =
                Diagnostic::error(Span::default(), "the file is over the limit of 1 MiB", hint);
            return Err(Report::new(&source, [too_large]));
        }
        Self::build(&source, settings, |names, diagnostics| load_tables(names, read, diagnostics))
    }

    /// The same text and tables, with these settings in place of its own.
    pub fn with_settings(&self, settings: &Settings) -> Result<Arc<Self>, Report> {
        Self::build(self.source(), settings, |_, _| self.tables.clone())
    }

    pub(crate) fn build(
        source: &Arc<Source>,
        settings: &Settings,
        tables: impl FnOnce(&[Name], &mut Vec<Diagnostic>) -> Vec<TableFile>,
    ) -> Result<Arc<Self>, Report> {
        let dialect =
            Dialect::detect(source.text()).map_err(|mixed| Report::new(source, [*mixed]))?;
        // The nesting is unknown until the file is parsed.
        stack::with_room(limits::NESTING, || {
            let mut diagnostics = Vec::new();
            let mut file = syntax::parse(source.text(), dialect, &mut diagnostics);
            let module = Module::check(&mut file, Some(&PRELUDE), &mut diagnostics);
            module.check_settings(settings, &mut diagnostics);
            let tables = tables(&file.tables, &mut diagnostics);
            let rules = file.rules.into_iter();
            let rules =
                rules.map(|rule| module.check_rule(rule, dialect, &mut diagnostics)).collect();
            let table = RuleTable::build(rules, source, dialect, &mut diagnostics);
            diagnostics.extend(crate::decide::load_warnings(&table.rules));
            let warnings = Report::new(source, diagnostics);
            if warnings.has_errors() {
                return Err(warnings);
            }
            Ok(Arc::new(Self {
                dialect,
                warnings,
                module,
                table,
                settings: settings.clone(),
                tables,
            }))
        })
    }

    /// The text of the functions that every mapper can use.
    pub fn prelude() -> &'static Source {
        &PRELUDE_SOURCE
    }

    /// Equal for equal text, settings and table entries in every process of one build. With no
    /// settings and no tables, it is the source's fingerprint.
    pub fn version(&self) -> u64 {
        let text = self.source().fingerprint();
        if self.settings.is_empty() && self.tables.is_empty() {
            return text;
        }
        let tables: Vec<_> = self.tables.iter().map(|file| file.fingerprint).collect();
        BuildHasherDefault::<DefaultHasher>::new().hash_one((text, &self.settings, tables))
    }

    /// Those that it was loaded with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The globals that offer a tuner values, in file order.
    pub fn choices(&self) -> &[Choice] {
        &self.module.choices
    }

    /// The files that it read, in the order in which it first names them.
    pub fn tables(&self) -> &[TableFile] {
        &self.tables
    }

    /// The decoded text, which the spans of its rules and diagnostics point into.
    pub fn source(&self) -> &Arc<Source> {
        &self.warnings.file
    }

    /// The syntax that the text was found to be in.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Those found at load, without a machine or a launch.
    pub fn warnings(&self) -> &Report {
        &self.warnings
    }

    /// Every rule whose statement is a [`Directive`](crate::rules::Directive), in file order.
    pub fn rules(&self) -> &[Rule] {
        self.table.with_directives.as_ref().unwrap_or(&self.table.rules)
    }

    /// Like [`Self::rules`], with those of statements that are newer than `Directive`.
    #[doc(hidden)]
    pub fn all_rules(&self) -> &[Rule] {
        &self.table.rules
    }

    /// A condition needs a machine, so every rule that has one is dormant here; see
    /// [`Mapper::rules_for_task`](crate::Mapper::rules_for_task).
    pub fn rules_for(&self, task: &str) -> TaskRules {
        let is_plain = |rule: &Rule| rule.condition().is_none() && rule.site().is_none();
        let (rules, dormant) = self.table.for_task(task).cloned().partition(is_plain);
        TaskRules::new(rules, dormant)
    }

    /// One diagnostic about this file, ready to print.
    pub fn report(&self, diagnostic: Diagnostic) -> Report {
        Report::new(self.source(), [diagnostic])
    }
}
