//! Everything that can be found wrong without a launch.

mod arguments;
mod calls;
mod choices;
mod expressions;
mod mapping;
mod names;
mod operations;
mod reads;
mod resolve;
mod rules;
mod statements;

use rustc_hash::FxHashMap;

pub(crate) use mapping::Mapping;
pub(crate) use reads::Reads;

use crate::syntax::ast::{File, Function, FunctionId, Name, Statement};
use crate::{Choice, Diagnostic};

/// A function, or the global statements, with every name resolved.
#[derive(Debug)]
pub(crate) struct Checked<T> {
    pub tree: T,
    pub summary: Summary,
}

/// What running some code takes, its calls included.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Summary {
    /// Local variables of its own frame.
    pub slots: usize,
    pub nesting: usize,
    pub operations: usize,
    pub reads: Reads,
    /// Whether it reads its own first parameter.
    pub reads_first_slot: bool,
    /// Of the globals that it reads, the one assigned last.
    pub latest_global: Option<usize>,
}

/// The functions and globals of one file.
#[derive(Debug, Default)]
pub(crate) struct Module {
    prelude: Option<&'static Module>,
    functions: Vec<Checked<Function>>,
    function_ids: FxHashMap<String, FunctionId>,
    pub globals: Vec<Checked<Statement>>,
    pub global_slots: FxHashMap<String, usize>,
    /// Where each is first assigned, by slot.
    pub global_names: Vec<Name>,
    pub choices: Vec<Choice>,
}

impl Module {
    pub fn check(
        file: &mut File,
        prelude: Option<&'static Module>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut module = Self { prelude, ..Self::default() };
        let (functions, globals) =
            (std::mem::take(&mut file.functions), std::mem::take(&mut file.globals));
        let call_sites = resolve::resolve(&mut module, functions, globals, diagnostics);
        calls::summarise(&mut module, &call_sites, diagnostics);
        Self { choices: module.find_choices(diagnostics), ..module }
    }

    fn global_names(&self) -> impl Iterator<Item = &str> {
        self.global_names.iter().map(|name| name.text.as_str())
    }

    fn first_own_function(&self) -> usize {
        self.prelude.map_or(0, |prelude| prelude.functions.len())
    }

    pub fn in_prelude(&self, id: FunctionId) -> bool {
        id.0 < self.first_own_function()
    }

    pub fn function(&self, id: FunctionId) -> &Checked<Function> {
        match self.prelude {
            Some(prelude) if self.in_prelude(id) => prelude.function(id),
            _ => &self.functions[id.0 - self.first_own_function()],
        }
    }

    fn find_function(&self, name: &str) -> Option<FunctionId> {
        let inherited = || self.prelude.filter(|_| !name.starts_with('_'))?.find_function(name);
        self.function_ids.get(name).copied().or_else(inherited)
    }

    fn function_names(&self) -> impl Iterator<Item = &str> {
        let inherited = self.prelude.iter().flat_map(|prelude| &prelude.functions);
        let inherited = inherited.filter(|function| !function.tree.name.text.starts_with('_'));
        inherited.chain(&self.functions).map(|function| function.tree.name.text.as_str())
    }
}
