//! The parts of a rule that are computed: its condition, its space and its number.

use super::path::Slot;
use super::{Choice, Environment, Evaluated, Evaluator, Shape, Value, fault};
use crate::check::Checked;
use crate::program::{Builder, Term};
use crate::rules::Keyword;
use crate::syntax::ast::Clause;
use crate::{Diagnostic, Kind, KindSet, Span, stack};

impl Environment {
    fn compute<T>(
        &self,
        nesting: usize,
        work: impl FnOnce(&mut Evaluator<'_>) -> Evaluated<T>,
    ) -> Result<T, Box<Diagnostic>> {
        let (mut builder, mut shapes) = (Builder::default(), self.shapes.clone());
        let mut evaluator = Evaluator::new(self, None, &mut builder, &mut shapes);
        stack::with_room(nesting, || work(&mut evaluator))
            .map_err(|stop| Box::new(evaluator.diagnose(stop)))
    }

    /// Also whether the answer came from the tag or the depth.
    pub fn holds(
        &self,
        condition: &Checked<Clause>,
        tag: u64,
        depth: u32,
    ) -> Result<(bool, bool), Box<Diagnostic>> {
        self.compute(condition.summary.nesting, |evaluator| {
            (evaluator.tag, evaluator.depth) = (tag, depth);
            let frame = &mut vec![Value::Task.into(); condition.summary.slots];
            let holds = evaluator.condition(&condition.tree.value, frame)? != Term::FALSE;
            Ok((holds, evaluator.has_read_task))
        })
    }

    /// The nodes that have a processor in the space, ascending.
    pub fn nodes(&self, space: &Checked<Clause>) -> Result<Vec<u32>, Box<Diagnostic>> {
        let span = space.tree.span;
        self.compute(space.summary.nesting, |evaluator| {
            let frame = &mut vec![Slot::Unset; space.summary.slots];
            let value = evaluator.expression(&space.tree.value, frame)?;
            let Value::Space(space) = value else {
                let message = format!("expected a processor space, found {}", value.describe());
                return fault(span, message, "take some nodes, as in `Machine(CPU).slice(0, first, last)`");
            };
            if space.is_empty() {
                let hint = "name a kind that the machine has, or end the rule with a condition such as `if Machine(GPU).volume > 0`";
                return fault(span, format!("the {space} has no processors"), hint);
            }
            let too_large = || Diagnostic::error(span, format!("the {space} is too large to list its nodes"), "slice the nodes of `Machine(KIND)` without merging them");
            Ok(space.nodes().ok_or_else(too_large)?)
        })
    }

    /// The global in `slot`, as the number of a rule that names it at `span`.
    pub fn number(
        &self,
        slot: usize,
        keyword: Keyword,
        span: Span,
    ) -> Result<i32, Box<Diagnostic>> {
        self.compute(0, |evaluator| {
            let value = evaluator.global(slot, span)?;
            let number = evaluator.rule_number(&value, keyword, span)?;
            Ok(evaluator.known(number)? as i32)
        })
    }
}

impl Evaluator<'_> {
    fn rule_number(&mut self, value: &Value, keyword: Keyword, span: Span) -> Evaluated<Term> {
        let (least, most) = keyword.numbers().into_inner();
        let refuse = || {
            let message = format!(
                "`{keyword}` needs a number from {least} to {most}, and this is {}",
                value.describe()
            );
            let hint =
                format!("give it an integer; `max({least}, min(n, {most}))` keeps one in range");
            Diagnostic::error(span, message, hint)
        };
        let (Value::Int(number) | Value::Bool(number)) = *value else {
            return Err(refuse().into());
        };
        let outside = self.outside(number, least.into(), i64::from(most) + 1);
        self.check(outside, refuse)?;
        Ok(self.builder.clamp(number, least.into(), most.into()))
    }

    /// A priority travels as a node, counted from the lowest priority, so that plans serve for both.
    pub(super) fn priority(&mut self, value: &Value, span: Span) -> Evaluated<Choice> {
        let priority = self.rule_number(value, Keyword::Priority, span)?;
        let lowest = i64::from(*Keyword::Priority.numbers().start());
        Ok(Choice {
            shape: self.shape_index(Shape::Single(Kind::Cpu)).into(),
            node: self.builder.subtract(priority, lowest.into()),
            processor: 0.into(),
            kinds: KindSet::of(Kind::Cpu),
        })
    }
}
