//! Whether a call's arguments fit what it calls. With a `*tuple`, that is known only when it runs.

use rustc_hash::FxHashSet;

use crate::diagnostic::counted;
use crate::syntax::ast::{Builtin, Function, Name};
use crate::syntax::check_argument_count;
use crate::{Diagnostic, Span, suggest};

impl Function {
    /// `given` counts the positional arguments.
    pub fn check_arguments<'a>(
        &self,
        span: Span,
        given: usize,
        keywords: impl ExactSizeIterator<Item = &'a Name>,
    ) -> Result<(), Box<Diagnostic>> {
        const MOST_SUGGESTED: usize = 12;
        let (name, most) = (&self.name.text, self.parameters.len());
        let refuse = |span, message: String, hint: String| {
            Err(Box::new(Diagnostic::error(span, message, hint)))
        };
        if keywords.len() == 0 && self.required == most {
            return check_argument_count(span, name, self.parameter_names(), given)
                .map_or(Ok(()), |error| Err(error.into()));
        }
        if given > most {
            let takes = counted(most, "argument", "arguments");
            return refuse(
                span,
                format!("`{name}` takes at most {takes}, but is given {given}"),
                "remove the last ones".into(),
            );
        }
        let mut named = FxHashSet::default();
        for Name { text, span } in keywords {
            let Some(&position) = self.positions.get(text) else {
                let hint = suggest::one_of(text, self.parameter_names().take(MOST_SUGGESTED));
                return refuse(*span, format!("`{name}` has no parameter `{text}`"), hint);
            };
            if position < given || !named.insert(position) {
                return refuse(*span, format!("`{text}` is given twice"), "remove one".into());
            }
        }
        let Some(missing) = (given..self.required).find(|position| !named.contains(position))
        else {
            return Ok(());
        };
        let missing = &self.parameters[missing].name.text;
        refuse(
            span,
            format!("this call of `{name}` gives no `{missing}`"),
            "pass it, or give the parameter a default".into(),
        )
    }
}

impl Builtin {
    pub fn usage(self) -> String {
        match self {
            Self::Range => "`range(stop)` or `range(start, stop, step)`".to_owned(),
            Self::Min | Self::Max => format!("`{self}(a, b)` or `{self}(t)`"),
            Self::Abs | Self::Int | Self::Bool | Self::SquareRoot => format!("`{self}(x)`"),
            Self::DivMod | Self::Power | Self::Gcd | Self::Zip => format!("`{self}(a, b)`"),
            Self::Enumerate => "`enumerate(t)` or `enumerate(t, start)`".to_owned(),
            Self::Choice => "`choice(2, 1, 4)`, with the usual value first".to_owned(),
            _ => format!("`{self}(t)`, with one tuple"),
        }
    }

    /// The error for calling it with the wrong number of arguments.
    pub fn check_count(self, span: Span, given: usize) -> Option<Diagnostic> {
        let allowed = match self {
            Self::Range => 1..=3,
            Self::Enumerate => 1..=2,
            Self::DivMod | Self::Power => 2..=2,
            Self::Min | Self::Max | Self::Gcd | Self::Zip | Self::Choice => 1..=usize::MAX,
            _ => 1..=1,
        };
        (!allowed.contains(&given)).then(|| {
            Diagnostic::error(
                span,
                format!("`{self}` cannot take {given} arguments"),
                format!("call it as {}", self.usage()),
            )
        })
    }
}
