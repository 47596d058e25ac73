//! Tells whether a classic three-argument function indexes its space itself, or returns an index.

use rustc_hash::FxHashMap;

use crate::check::Module;
use crate::syntax::ast::{
    Binding, Callee, Expression, ExpressionKind, FunctionId, Method, StatementKind, SuffixKind,
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Sort {
    Other,
    Space,
    Processor,
}

pub struct Sorts<'a> {
    module: &'a Module,
    globals: FxHashMap<usize, Sort>,
    calls: FxHashMap<(FunctionId, Vec<Sort>), Sort>,
}

impl<'a> Sorts<'a> {
    pub fn new(module: &'a Module) -> Self {
        let mut sorts = Self { module, globals: FxHashMap::default(), calls: FxHashMap::default() };
        for global in &module.globals {
            if let Some((_, Binding::Global(slot), value)) = global.tree.plain_assignment() {
                let sort = sorts.of(value, &[]);
                sorts.globals.insert(slot, sort);
            }
        }
        sorts
    }

    pub fn returns_processor(&mut self, function: FunctionId) -> bool {
        self.call(function, vec![Sort::Other, Sort::Other, Sort::Space]) == Sort::Processor
    }

    fn call(&mut self, id: FunctionId, arguments: Vec<Sort>) -> Sort {
        let key = (id, arguments);
        if let Some(&known) = self.calls.get(&key) {
            return known;
        }
        let function = self.module.function(id);
        let (mut locals, mut returned) = (key.1.clone(), Sort::Other);
        locals.resize(function.summary.slots, Sort::Other);
        for statement in &function.tree.body {
            if let Some((_, Binding::Local(slot), value)) = statement.plain_assignment() {
                locals[slot] = self.of(value, &locals);
            } else if let StatementKind::Return(value) = &statement.kind {
                returned = self.of(value, &locals);
                break;
            }
        }
        self.calls.insert(key, returned);
        returned
    }

    fn of(&mut self, expression: &Expression, locals: &[Sort]) -> Sort {
        match &expression.kind {
            ExpressionKind::Machine(_) => Sort::Space,
            ExpressionKind::Variable(_, Binding::Local(slot)) => {
                locals.get(*slot).copied().unwrap_or(Sort::Other)
            }
            ExpressionKind::Variable(_, Binding::Global(slot)) => {
                self.globals.get(slot).copied().unwrap_or(Sort::Other)
            }
            ExpressionKind::Conditional(parts) => {
                self.of(&parts[1], locals).max(self.of(&parts[2], locals))
            }
            ExpressionKind::Call(call) => {
                let Callee::Function(id) = call.callee else { return Sort::Other };
                let function = &self.module.function(id).tree;
                let mut sorts: Vec<_> = call
                    .arguments
                    .iter()
                    .map(|argument| self.of(&argument.value, locals))
                    .collect();
                for parameter in function.parameters.iter().skip(sorts.len()) {
                    let named =
                        call.keywords.iter().find(|keyword| keyword.0.text == parameter.name.text);
                    sorts.push(match (named, &parameter.default) {
                        (Some((_, value)), _) => self.of(value, locals),
                        (None, default) => {
                            default.as_ref().map_or(Sort::Other, |default| self.of(default, &[]))
                        }
                    });
                }
                self.call(id, sorts)
            }
            ExpressionKind::Suffixed(base, suffixes) => {
                suffixes.iter().fold(self.of(base, locals), |sort, suffix| match &suffix.kind {
                    SuffixKind::Method(call)
                        if !matches!(
                            call.method,
                            Method::Processor | Method::Color | Method::BitLength
                        ) =>
                    {
                        Sort::Space
                    }
                    SuffixKind::Index(_) if sort == Sort::Space => Sort::Processor,
                    _ => Sort::Other,
                })
            }
            _ => Sort::Other,
        }
    }
}
