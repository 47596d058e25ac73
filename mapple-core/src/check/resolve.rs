//! Binds every name to a slot or a function.

use rustc_hash::FxHashMap;

use super::{Checked, Module, Summary};
use crate::syntax::ast::{
    Argument, Binding, Builtin, Callee, Clause, Expression, ExpressionKind, Function, FunctionId,
    Name, Statement, StatementKind, SuffixKind,
};
use crate::syntax::check_argument_count;
use crate::{Diagnostic, Kind, Span, limits, suggest};

pub struct CallSite {
    pub callee: FunctionId,
    pub span: Span,
    pub nesting: usize,
}

/// The calls made by each function, and by each global statement.
#[derive(Default)]
pub struct CallSites {
    pub functions: Vec<Vec<CallSite>>,
    pub globals: Vec<Vec<CallSite>>,
}

pub fn resolve(
    module: &mut Module,
    functions: Vec<Function>,
    mut globals: Vec<Statement>,
    diagnostics: &mut Vec<Diagnostic>,
) -> CallSites {
    declare_functions(module, functions, diagnostics);
    for statement in &mut globals {
        if let StatementKind::Assign { name, slot, .. } = &mut statement.kind {
            *slot =
                *module.global_slots.entry(name.text.clone()).or_insert(module.global_names.len());
            if *slot == module.global_names.len() {
                module.global_names.push(name.text.clone());
            }
        }
    }
    let mut sites = CallSites::default();
    for index in 0..module.functions.len() {
        let mut body = std::mem::take(&mut module.functions[index].tree.body);
        let mut resolver = Resolver::new(module, diagnostics);
        resolver.function(&module.functions[index].tree, &mut body);
        let (summary, calls) = (resolver.summary, resolver.calls);
        module.functions[index].tree.body = body;
        module.functions[index].summary = summary;
        sites.functions.push(calls);
    }
    let mut assigned = Vec::new();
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
    Checked {
        summary: super::calls::expand(module, own, &calls, clause.span, diagnostics),
        tree: clause,
    }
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

struct Resolver<'a> {
    module: &'a Module,
    diagnostics: &'a mut Vec<Diagnostic>,
    locals: FxHashMap<String, usize>,
    summary: Summary,
    calls: Vec<CallSite>,
    globals_read: Vec<usize>,
}

impl<'a> Resolver<'a> {
    fn new(module: &'a Module, diagnostics: &'a mut Vec<Diagnostic>) -> Self {
        let (locals, summary, calls, globals_read) = Default::default();
        Self { module, diagnostics, locals, summary, calls, globals_read }
    }

    fn function(&mut self, function: &Function, body: &mut [Statement]) {
        for parameter in &function.parameters {
            if self.declare(&parameter.name).1.is_some() {
                let message = format!("two parameters are called `{}`", parameter.name.text);
                self.diagnostics.push(Diagnostic::error(
                    parameter.name.span,
                    message,
                    "rename one",
                ));
            }
        }
        for statement in body.iter_mut() {
            self.statement(statement);
            if let StatementKind::Assign { name, slot, .. } = &mut statement.kind {
                *slot = self.declare(name).0;
            }
        }
        match body.iter().position(|statement| matches!(statement.kind, StatementKind::Return(_))) {
            _ if function.damaged => {}
            Some(last) => self.diagnostics.extend(body.get(last + 1).map(|unreachable| {
                Diagnostic::warning(
                    unreachable.span,
                    "this comes after `return` and never runs",
                    "move it up, or remove it",
                )
            })),

            None => {
                let hint = if body.is_empty() {
                    "indent its body, and end it with"
                } else {
                    "end it with"
                };
                let (message, hint) = (
                    format!("`{}` has no `return`", function.name.text),
                    format!("{hint} `return m[...]`"),
                );
                self.diagnostics.push(Diagnostic::error(function.name.span, message, hint));
            }
        }
    }

    /// `assigned` holds the latest assignment of each global so far.
    fn global(&mut self, statement: &mut Statement, assigned: &mut Vec<Span>) {
        self.statement(statement);
        let StatementKind::Assign { name, slot, value } = &statement.kind else { return };
        let Some(earlier) = assigned.get_mut(*slot) else { return assigned.push(name.span) };
        if !self.globals_read.contains(slot) && !matches!(value.kind, ExpressionKind::Invalid) {
            let message = format!(
                "`{}` is assigned again; every function sees only its last value",
                name.text
            );
            let warning = Diagnostic::warning(name.span, message, "give one of them another name");
            self.diagnostics.push(warning.with_related(*earlier, "assigned here before"));
        }
        *earlier = name.span;
    }

    /// The new slot, and the one that it shadows.
    fn declare(&mut self, name: &Name) -> (usize, Option<usize>) {
        let slot = self.summary.slots;
        self.summary.slots += 1;
        (slot, self.locals.insert(name.text.clone(), slot))
    }

    fn statement(&mut self, statement: &mut Statement) {
        self.summary.nesting = self.summary.nesting.max(statement.nesting);
        match &mut statement.kind {
            StatementKind::Assign { value, .. } | StatementKind::Return(value) => {
                self.expression(value)
            }
            StatementKind::Print { values, .. } => {
                values.iter_mut().for_each(|value| self.expression(value))
            }
        }
    }

    fn arguments<'b>(&mut self, arguments: impl IntoIterator<Item = &'b mut Argument>) {
        arguments.into_iter().for_each(|argument| self.expression(&mut argument.value));
    }

    fn chain<Operator>(&mut self, first: &mut Expression, rest: &mut [(Operator, Expression)]) {
        self.expression(first);
        rest.iter_mut().for_each(|(_, operand)| self.expression(operand));
    }

    fn expression(&mut self, expression: &mut Expression) {
        self.summary.operations += 1;
        match &mut expression.kind {
            ExpressionKind::Invalid
            | ExpressionKind::Int(_)
            | ExpressionKind::Bool(_)
            | ExpressionKind::Machine(_) => {}
            ExpressionKind::Variable(name, binding) => {
                *binding = self.variable(name, expression.span)
            }
            ExpressionKind::Tuple(elements) => {
                if elements.iter().filter(|element| !element.unpack).count() > limits::TUPLE_LENGTH
                {
                    self.diagnostics.push(crate::eval::tuple_too_long(expression.span));
                }
                self.arguments(elements);
            }
            ExpressionKind::Comprehension { element, name, slot, source } => {
                self.expression(source);
                let shadowed;
                (*slot, shadowed) = self.declare(name);
                self.expression(element);
                match shadowed {
                    Some(outer) => self.locals.insert(name.text.clone(), outer),
                    None => self.locals.remove(&name.text),
                };
            }
            ExpressionKind::Call { name, callee, arguments, nesting } => {
                *callee = self.callee(name, arguments, *nesting);
                // The kind in `machine(GPU)` is no second mistake.
                if !(matches!(callee, Callee::Unresolved) && name.text == "machine") {
                    self.arguments(arguments);
                }
            }
            ExpressionKind::Negate(operand) | ExpressionKind::Not(operand) => {
                self.expression(operand)
            }
            ExpressionKind::Arithmetic(first, rest) => self.chain(first, rest),
            ExpressionKind::Comparison(first, rest) => self.chain(first, rest),
            ExpressionKind::Logic(first, rest) => self.chain(first, rest),
            ExpressionKind::Conditional(parts) => {
                parts.iter_mut().for_each(|part| self.expression(part))
            }
            ExpressionKind::Suffixed(base, suffixes) => {
                self.expression(base);
                suffixes.iter_mut().for_each(|suffix| self.suffix(&mut suffix.kind));
            }
        }
    }

    fn suffix(&mut self, suffix: &mut SuffixKind) {
        self.summary.reads.note(suffix);
        match suffix {
            SuffixKind::Attribute(_) => {}
            SuffixKind::Method(call) => {
                self.arguments(&mut call.arguments);
                call.halo
                    .iter_mut()
                    .chain(&mut call.transpose)
                    .for_each(|value| self.expression(value));
            }
            SuffixKind::Index(indices) => self.arguments(indices.iter_mut().flatten()),
            SuffixKind::Slice(bounds) => {
                bounds.iter_mut().flatten().for_each(|bound| self.expression(bound))
            }
        }
    }

    fn variable(&mut self, name: &str, span: Span) -> Binding {
        if let Some(&slot) = self.locals.get(name) {
            return Binding::Local(slot);
        }
        if let Some(&slot) = self.module.global_slots.get(name) {
            self.summary.latest_global = self.summary.latest_global.max(Some(slot));
            self.globals_read.push(slot);
            return Binding::Global(slot);
        }
        let hint = if let Some(kind) = Kind::parse(name) {
            format!("the processors of that kind are `Machine({kind})`")
        } else if self.module.find_function(name).is_some() {
            format!("it is a function; call it as `{name}(...)`")
        } else if name == "task" {
            "the task is known only inside a function that takes it, as in `def f(Task task):`"
                .to_owned()
        } else {
            let known = self.locals.keys().chain(&self.module.global_names).map(String::as_str);
            self.spelling(
                name,
                known.chain(["True", "False"]),
                "assign it before this line, or make it a parameter",
            )
        };
        self.diagnostics.push(Diagnostic::error(span, format!("unknown name `{name}`"), hint));
        Binding::Unresolved
    }

    fn callee(&mut self, name: &Name, arguments: &[Argument], nesting: usize) -> Callee {
        let given =
            Some(arguments.len()).filter(|_| arguments.iter().all(|argument| !argument.unpack));
        if let Some(id) = self.module.find_function(&name.text) {
            let function = &self.module.function(id).tree;
            if let Some(given) = given.filter(|_| !function.damaged) {
                self.diagnostics.extend(check_argument_count(
                    name.span,
                    &name.text,
                    function.parameter_names(),
                    given,
                ));
            }
            self.calls.push(CallSite { callee: id, span: name.span, nesting });
            return Callee::Function(id);
        }
        if let Some(builtin) =
            Builtin::parse(&name.text).filter(|builtin| builtin.name() == name.text)
        {
            self.diagnostics.extend(
                given.and_then(|given| crate::eval::check_builtin_count(name.span, builtin, given)),
            );
            return Callee::Builtin(builtin);
        }
        let hint = if self.locals.contains_key(&name.text)
            || self.module.global_slots.contains_key(&name.text)
        {
            format!("it is a variable; index it with square brackets: `{}[...]`", name.text)
        } else {
            let known = Builtin::NAMES
                .iter()
                .copied()
                .chain(["Machine"])
                .chain(self.module.function_names());
            self.spelling(
                &name.text,
                known,
                &format!("define it with `def`; the built-ins are {}", Builtin::NAMES.join(", ")),
            )
        };
        self.diagnostics.push(Diagnostic::error(
            name.span,
            format!("unknown function `{}`", name.text),
            hint,
        ));
        Callee::Unresolved
    }

    /// Searches only while the report has room, so that many errors cost linear time.
    fn spelling<'b>(
        &self,
        word: &str,
        known: impl Iterator<Item = &'b str>,
        otherwise: &str,
    ) -> String {
        let has_room = self.diagnostics.len() < limits::DIAGNOSTICS;
        suggest::hint(word, known.take_while(|_| has_room), otherwise)
    }
}
