//! Checks that follow calls: recursion, expanded size, and the order of globals.

use super::{Module, Summary};
use crate::syntax::ast::FunctionId;
use crate::{Diagnostic, Span, limits};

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

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    NotYet,
    Open,
    Done,
}

/// Adds to each summary those of the functions that it calls.
pub fn summarise(module: &mut Module, sites: &CallSites, diagnostics: &mut Vec<Diagnostic>) {
    let first = module.first_own_function();
    let mut visits = vec![Visit::NotYet; module.functions.len()];
    // An explicit stack of (function, next call), as a chain of calls can be any length.
    let mut path: Vec<(usize, usize)> = (0..visits.len()).rev().map(|root| (root, 0)).collect();
    while let Some((index, next)) = path.pop() {
        if next == 0 && visits[index] != Visit::NotYet {
            continue;
        }
        visits[index] = Visit::Open;
        let Some(site) = sites.functions[index].get(next) else {
            let function = &module.functions[index];
            let summary = expand(
                module,
                function.summary,
                &sites.functions[index],
                function.tree.name.span,
                diagnostics,
            );
            module.functions[index].summary = summary;
            visits[index] = Visit::Done;
            continue;
        };
        path.push((index, next + 1));
        match site.callee.0.checked_sub(first) {
            Some(callee) if visits[callee] == Visit::Open => {
                diagnostics.push(recursion(module, site))
            }
            Some(callee) => path.push((callee, 0)),
            None => {}
        }
    }
    check_globals(module, sites, diagnostics);
}

fn recursion(module: &Module, site: &CallSite) -> Diagnostic {
    let name = &module.function(site.callee).tree.name.text;
    let hint = "recursion is not allowed, so that every mapper ends; repeat the step in a loop: `for _ in range(n):`";
    Diagnostic::error(site.span, format!("this call makes `{name}` recursive"), hint)
}

/// A limit is reported where it is first passed, and not again in each caller.
pub fn expand(
    module: &Module,
    own: Summary,
    sites: &[CallSite],
    span: Span,
    diagnostics: &mut Vec<Diagnostic>,
) -> Summary {
    let within_limits = |summary: &Summary| {
        summary.nesting <= limits::NESTING && summary.operations <= limits::OPERATIONS
    };
    let mut total = own;
    let mut reported = !within_limits(&own);
    for site in sites {
        let callee = module.function(site.callee).summary;
        reported |= !within_limits(&callee);
        total.nesting = total.nesting.max(site.nesting + 1 + callee.nesting);
        total.operations = total.operations.saturating_add(callee.operations);
        total.reads = total.reads.union(callee.reads);
        total.latest_global = total.latest_global.max(callee.latest_global);
    }
    if !reported && total.nesting > limits::NESTING {
        diagnostics.push(crate::syntax::too_deep(span).with_note("each call counts as one level"));
    } else if !reported && total.operations > limits::OPERATIONS {
        diagnostics.push(crate::eval::too_many_operations(span));
    }
    total
}

fn check_globals(module: &mut Module, sites: &CallSites, diagnostics: &mut Vec<Diagnostic>) {
    // Slots are numbered in order of first assignment.
    let mut assigned = 0;
    for (index, sites) in sites.globals.iter().enumerate() {
        let global = &module.globals[index];
        let summary = expand(module, global.summary, sites, global.tree.span, diagnostics);
        let mut afterwards = assigned;
        global.tree.each_assigned(&mut |name| {
            afterwards = afterwards.max(module.global_slots[&name.text] + 1)
        });
        // Within a block the order is known only when it runs.
        let readable = if global.tree.is_block() { afterwards } else { assigned };
        if let Some(slot) = summary.latest_global.filter(|&slot| slot >= readable) {
            let name = &module.global_names[slot].text;
            let (message, hint) = (
                format!("this reads `{name}` before it is assigned"),
                format!("assign `{name}` above this line"),
            );
            diagnostics.push(Diagnostic::error(global.tree.span, message, hint));
        }
        assigned = afterwards;
        module.globals[index].summary = summary;
    }
}
