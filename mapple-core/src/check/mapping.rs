//! Checks that a rule names a function that it can call.

use super::Module;
use crate::rules::{Action, Keyword, RuleStatement, TaskSelector};
use crate::syntax::ast::{FunctionId, Type};
use crate::{Diagnostic, Dialect, Span, suggest};

/// How a mapping or `Priority` rule calls its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mapping {
    pub function: FunctionId,
    /// The global that a classic three-argument function indexes.
    pub space: Option<usize>,
    /// A classic file passes the point without rebasing it.
    pub absolute: bool,
    pub gives_priority: bool,
    /// The function's name in the rule.
    pub span: Span,
}

/// `suggests` is false once the report is full, so that many errors cost linear time.
pub fn check(
    module: &Module,
    keyword: Keyword,
    rule: &RuleStatement,
    dialect: Dialect,
    suggests: bool,
) -> Result<Option<Mapping>, Box<Diagnostic>> {
    let Action::Map { function: name, space } = &rule.action else { return Ok(None) };
    let function = module.find_function(&name.text).ok_or_else(|| {
        let otherwise = format!(
            "define it with `def {}(Task task):`, or use a built-in such as `block`",
            name.text
        );
        let hint = match &rule.tasks[..] {
            [(TaskSelector::Name(task), _)] if module.find_function(task).is_some() => {
                format!("the tasks come first: `{keyword} {} {task}`", name.text)
            }
            _ => suggest::hint(
                &name.text,
                module.function_names().take_while(|_| suggests),
                &otherwise,
            ),
        };
        Diagnostic::error(name.span, format!("unknown function `{}`", name.text), hint)
    })?;
    let space = space.as_ref().map(|space| {
        module.global_slots.get(&space.text).copied().ok_or_else(|| {
            let known = module.global_names().take_while(|_| suggests);
            let hint = suggest::hint(
                &space.text,
                known,
                "assign a processor space to it at the top level",
            );
            Box::new(Diagnostic::error(
                space.span,
                format!("unknown global `{}`", space.text),
                hint,
            ))
        })
    });
    let space = space.transpose()?;

    let tree = &module.function(function).tree;
    let is_tuple =
        |declared| matches!(declared, None | Some(Type::Tuple | Type::Point | Type::Extents));
    let declared: Vec<_> =
        tree.parameters[..tree.required].iter().map(|parameter| parameter.declared).collect();
    let fits = match (&declared[..], space) {
        ([None | Some(Type::Task)], None) => true,
        (&[point, extents], None) | (&[point, extents, None | Some(Type::Space)], Some(_)) => {
            is_tuple(point) && is_tuple(extents)
        }
        _ => false,
    };
    if fits || tree.damaged {
        return Ok(Some(Mapping {
            function,
            space,
            absolute: dialect == Dialect::Classic,
            gives_priority: keyword == Keyword::Priority,
            span: name.span,
        }));
    }
    let hint = match space {
        Some(_) => {
            "with a space in the rule, it must take `(IPoint point, ISpace extents, MSpace space)`"
        }
        None if keyword == Keyword::Priority => {
            "a priority function takes `(Task task)` or `(Tuple point, Tuple space)`"
        }
        None => "a mapping function takes `(Task task)` or `(Tuple point, Tuple space)`",
    };
    let unfit = Diagnostic::error(
        name.span,
        format!("the parameters of `{}` do not fit this rule", name.text),
        hint,
    );
    Err(Box::new(if module.in_prelude(function) {
        unfit
    } else {
        unfit.with_related(tree.name.span, "defined here")
    }))
}
