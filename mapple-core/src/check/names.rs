//! Finds what a name stands for, or says what was probably meant.

use super::calls::CallSite;
use super::resolve::Resolver;
use crate::syntax::ast::{Argument, Binding, Builtin, Callee, FunctionCall};
use crate::syntax::instead_of;
use crate::{Kind, Span, limits, suggest};

impl Resolver<'_> {
    pub fn variable(&mut self, name: &str, span: Span) -> Binding {
        if let Some(&slot) = self.locals.get(name) {
            self.summary.reads_first_slot |= slot == 0;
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
        } else if let Some(hint) =
            instead_of(name).filter(|_| matches!(name, "None" | "math" | "np" | "numpy" | "random"))
        {
            hint.to_owned()
        } else if name == "task" {
            "the task is known only inside a function that takes it, as in `def f(Task task):`"
                .to_owned()
        } else {
            let known = self.locals.keys().map(String::as_str).chain(self.module.global_names());
            self.spelling(
                name,
                known.chain(["True", "False"]),
                "assign it before this line, or make it a parameter",
            )
        };
        self.error(span, format!("unknown name `{name}`"), hint);
        Binding::Unresolved
    }

    pub fn callee(&mut self, call: &mut FunctionCall) -> Callee {
        if let Some(id) = self.module.find_function(&call.name.text) {
            let function = &self.module.function(id).tree;
            if let Some(given) = given(call).filter(|_| !function.damaged) {
                let keywords = call.keywords.iter().map(|keyword| &keyword.0);
                self.diagnostics.extend(
                    function
                        .check_arguments(call.name.span, given, keywords)
                        .err()
                        .map(|error| *error),
                );
            }
            self.calls.push(CallSite { callee: id, span: call.name.span, nesting: call.nesting });
            return Callee::Function(id);
        }
        if let Some(builtin) =
            Builtin::parse(&call.name.text).filter(|builtin| builtin.name() == call.name.text)
        {
            self.check_builtin(builtin, call);
            return Callee::Builtin(builtin);
        }
        let name = &call.name;
        let hint = if self.locals.contains_key(&name.text)
            || self.module.global_slots.contains_key(&name.text)
        {
            format!("it is a variable; index it with square brackets: `{}[...]`", name.text)
        } else if let Some(hint) = instead_of(&name.text) {
            hint.to_owned()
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
        self.error(name.span, format!("unknown function `{}`", name.text), hint);
        Callee::Unresolved
    }

    fn check_builtin(&mut self, builtin: Builtin, call: &mut FunctionCall) {
        let span = call.name.span;
        let start = call
            .keywords
            .pop_if(|keyword| builtin == Builtin::Enumerate && keyword.0.text == "start");
        call.arguments.extend(start.map(|(_, value)| Argument { unpack: false, value }));
        if let Some((keyword, _)) = call.keywords.first() {
            let message = format!("`{builtin}` has no named argument `{}`", keyword.text);
            self.error(keyword.span, message, format!("call it as {}", builtin.usage()));
        } else if builtin == Builtin::Choice && self.choice_at != Some(span) {
            let hint = "write `depth = choice(2, 1, 4)` outside any function or block, and use `depth` here";
            self.error(span, "a `choice` must be the whole value of a global", hint);
        } else {
            self.diagnostics.extend(given(call).and_then(|given| builtin.check_count(span, given)));
        }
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

/// How many positional arguments there are, unless that depends on a `*tuple`.
fn given(call: &FunctionCall) -> Option<usize> {
    call.arguments.iter().all(|argument| !argument.unpack).then_some(call.arguments.len())
}
