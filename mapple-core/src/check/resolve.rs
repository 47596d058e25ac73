//! Binds every name to a slot or a function.

use rustc_hash::FxHashMap;

use super::calls::{CallSite, CallSites, expand};
use super::{Checked, Module, Summary};
use crate::syntax::ast::{Clause, Function, FunctionId, Name, Statement};
use crate::{Diagnostic, Span};

pub fn resolve(
    module: &mut Module,
    functions: Vec<Function>,
    globals: Vec<Statement>,
    diagnostics: &mut Vec<Diagnostic>,
) -> CallSites {
    declare_functions(module, functions, diagnostics);
    for statement in &globals {
        statement.each_assigned(&mut |name| {
            let fresh = module.global_names.len();
            if *module.global_slots.entry(name.text.clone()).or_insert(fresh) == fresh {
                module.global_names.push(name.clone());
            }
        });
    }
    let mut sites = CallSites::default();
    for index in 0..module.functions.len() {
        let mut body = std::mem::take(&mut module.functions[index].tree.body);
        let parameters = module.functions[index].tree.parameters.iter_mut();
        let mut defaults: Vec<_> = parameters.map(|parameter| parameter.default.take()).collect();
        let mut resolver = Resolver::new(module, diagnostics);
        resolver.function(&module.functions[index].tree, &mut defaults, &mut body);
        let (summary, calls) = (resolver.summary, resolver.calls);
        module.functions[index].tree.body = body;
        let parameters = module.functions[index].tree.parameters.iter_mut();
        parameters.zip(defaults).for_each(|(parameter, default)| parameter.default = default);
        module.functions[index].summary = summary;
        sites.functions.push(calls);
    }
    let mut assigned = vec![None; module.global_names.len()];
    for mut statement in globals {
        let mut resolver = Resolver::new(module, diagnostics);
        resolver.global(&mut statement, &mut assigned);
        sites.globals.push(resolver.calls);
        module.globals.push(Checked { summary: resolver.summary, tree: statement });
    }
    sites
}

/// An expression in a rule, which sees the globals and, in slot 0, any `parameter`.
pub fn clause(
    module: &Module,
    mut clause: Clause,
    parameter: Option<&str>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Checked<Clause> {
    let mut resolver = Resolver::new(module, diagnostics);
    if let Some(parameter) = parameter {
        resolver.declare(&Name { text: parameter.to_owned(), span: clause.span });
    }
    resolver.summary.nesting = clause.nesting;
    resolver.expression(&mut clause.value);
    let (own, calls) = (resolver.summary, resolver.calls);
    Checked { summary: expand(module, own, &calls, clause.span, diagnostics), tree: clause }
}

fn declare_functions(
    module: &mut Module,
    functions: Vec<Function>,
    diagnostics: &mut Vec<Diagnostic>,
) {
    for function in functions {
        let name = &function.name;
        let id = FunctionId(module.first_own_function() + module.functions.len());
        let first = *module.function_ids.entry(name.text.clone()).or_insert(id);
        if first != id && !name.text.is_empty() {
            let twice = Diagnostic::error(
                name.span,
                format!("`{}` is defined twice", name.text),
                "rename or remove one",
            );
            diagnostics.push(
                twice.with_related(module.function(first).tree.name.span, "first defined here"),
            );
        }
        module.functions.push(Checked { tree: function, summary: Summary::default() });
    }
}

pub(super) struct Resolver<'a> {
    pub module: &'a Module,
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub locals: FxHashMap<String, usize>,
    /// Whether a statement's names are locals, as opposed to globals.
    pub in_function: bool,
    pub summary: Summary,
    pub calls: Vec<CallSite>,
    pub globals_read: Vec<usize>,
    /// The one place where `choice` may be called.
    pub choice_at: Option<Span>,
}

impl<'a> Resolver<'a> {
    fn new(module: &'a Module, diagnostics: &'a mut Vec<Diagnostic>) -> Self {
        let (locals, summary, calls, globals_read) = Default::default();
        Self {
            module,
            diagnostics,
            locals,
            in_function: false,
            summary,
            calls,
            globals_read,
            choice_at: None,
        }
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span, message, hint));
    }

    /// Gives the name a new slot, and returns the one that it shadows.
    pub fn declare(&mut self, name: &Name) -> Option<usize> {
        self.summary.slots += 1;
        self.locals.insert(name.text.clone(), self.summary.slots - 1)
    }
}
