//! Methods: checks their arguments and transforms processor spaces.

use std::sync::Arc;

use super::path::Frame;
use super::{Evaluated, Evaluator, Value, fault};
use crate::decompose::{self, Objective};
use crate::diagnostic::counted;
use crate::space::{Space, Transformation};
use crate::syntax::ast::{Expression, Method, MethodCall};

use crate::{Span, limits};

impl Evaluator<'_> {
    pub(super) fn method(
        &mut self,
        value: &Value,
        call: &MethodCall,
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Value> {
        let arguments = self.arguments(&call.arguments, frame, span)?;
        if let Some(error) = call.method.check_count(span, arguments.len()) {
            return Err(error.into());
        }
        if call.method == Method::BitLength {
            return self.bit_length(value, span);
        } else if call.method == Method::ByHost {
            return self.by_host(value, span);
        }
        match (value, call.method, &arguments[0]) {
            (Value::Parent, Method::Processor, Value::Space(space)) => {
                self.parent_position(space, span)
            }
            (_, Method::Color, requirement) => self.color(value, requirement, span),
            (_, Method::Processor, _) => fault(
                span,
                "`processor` finds a task's parent in a space",
                "write `task.parent.processor(m)`",
            ),
            (Value::Space(space), ..) => {
                let transformed = self.transform(space, call, &arguments, frame, span);
                if transformed.is_err() {
                    self.note_use(space);
                }
                let transformed = transformed?;
                // Each step of the chain keeps its own extents.
                let steps = transformed.steps - space.steps;
                self.charge(steps * (1 + transformed.rank() / 8), span)?;
                Ok(Value::Space(transformed))
            }
            _ => {
                let hint = "start from `Machine(KIND)` or `task.machine`, and take `.size` last";
                fault(
                    span,
                    format!(
                        "only a processor space can be transformed, and this is {}",
                        value.describe()
                    ),
                    hint,
                )
            }
        }
    }

    fn by_host(&mut self, value: &Value, span: Span) -> Evaluated<Value> {
        match value {
            Value::Space(space) if space.steps == 0 => {
                self.charge(2, span)?;
                Ok(Value::Space(Space::by_host(&self.environment.machine, space.kind)))
            }
            _ => fault(
                span,
                format!("only a whole machine has hosts, and this is {}", value.describe()),
                "write `Machine(KIND).by_host()` or `task.machine.by_host()`, and transform that",
            ),
        }
    }

    fn transform(
        &mut self,
        space: &Arc<Space>,
        call: &MethodCall,
        arguments: &[Value],
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Arc<Space>> {
        let dimension = self.dimension(space, &arguments[0], span)?;
        let extent = space.extents[dimension];
        let transformation = match call.method {
            Method::Reverse => Transformation::Reverse(dimension),
            Method::Swap => {
                Transformation::Swap(dimension, self.dimension(space, &arguments[1], span)?)
            }
            Method::Merge | Method::ClassicMerge => {
                let other = self.dimension(space, &arguments[1], span)?;
                if other == dimension {
                    return fault(
                        span,
                        format!("dimension {other} cannot be merged with itself"),
                        "name two dimensions, as in `merge(0, 1)`",
                    );
                }
                if call.method == Method::ClassicMerge {
                    let swapped = space.transformed(Transformation::Swap(dimension, other));
                    return Ok(swapped.transformed(Transformation::Merge(dimension, other)));
                }
                Transformation::Merge(dimension, other)
            }
            Method::Split => {
                let factor = self.known_integer(&arguments[1], span)?;
                let divides = factor > 0 && extent % factor == 0;
                if !(divides || (space.is_empty() && factor >= 0)) {
                    let message = format!(
                        "{factor} does not divide {extent}, the extent of dimension {dimension} of the {space}"
                    );
                    return fault(
                        span,
                        message,
                        "split by a divisor, or let `decompose` choose factors for any machine",
                    );
                }
                return split(space, dimension, &[factor as u64, 0], span);
            }
            Method::Slice => {
                let (first, last) = (
                    self.known_integer(&arguments[1], span)?,
                    self.known_integer(&arguments[2], span)?,
                );
                if space.is_empty() {
                    return Ok(Arc::clone(space));
                }
                if !(0 <= first && first <= last && last < extent) {
                    let message = format!(
                        "{first} to {last} is not a part of dimension {dimension} of the {space}"
                    );
                    return fault(
                        span,
                        message,
                        format!("both ends are included, and lie from 0 to {}", extent - 1),
                    );
                }
                Transformation::Slice { dimension, first, last }
            }
            _ => {
                let factors = self.factors(extent as u64, call, &arguments[1], frame, span)?;
                return split(space, dimension, &factors, span);
            }
        };
        Ok(space.transformed(transformation))
    }

    fn factors(
        &mut self,
        processors: u64,
        call: &MethodCall,
        shape: &Value,
        frame: &mut Frame,
        span: Span,
    ) -> Evaluated<Vec<u64>> {
        let extents = match call.method {
            Method::BalanceSplit => vec![
                1;
                self.known_integer(shape, span)?.clamp(0, limits::DIMENSIONS as i64 + 1)
                    as usize
            ],
            _ => self.counts(shape, span)?,
        };
        if extents.is_empty() {
            return fault(
                span,
                "a dimension cannot be split into no parts",
                "ask for at least one",
            );
        }
        check_rank(extents.len(), span)?;
        // An empty space can be given any extent, which must not cost time to factor.
        let processors = processors.min(limits::PROCESSORS as u64);
        self.charge(
            decompose::work(
                processors,
                if call.method == Method::Decompose { extents.len() } else { 0 },
            ) + extents.len(),
            span,
        )?;
        match call.method {
            Method::BalanceSplit => return Ok(decompose::balance_split(processors, extents.len())),
            Method::GreedySplit => return Ok(decompose::greedy_split(processors, &extents)),
            _ => {}
        }
        let halo = self.optional_counts(call.halo.as_ref(), frame)?;
        if call.halo.is_some() && halo.len() != extents.len() {
            let message = format!(
                "`halo` has {} for {}",
                counted(halo.len(), "width", "widths"),
                counted(extents.len(), "extent", "extents")
            );
            return fault(span, message, "give one width per dimension of the launch");
        }
        let transpose = self.optional_counts(call.transpose.as_ref(), frame)?;
        if let Some(outside) =
            transpose.iter().find(|&&dimension| dimension >= extents.len() as u64)
        {
            let message = format!(
                "`transpose` lists dimension {outside}, but the extents end at dimension {}",
                extents.len() - 1
            );
            return fault(span, message, "list dimensions of the launch, counted from 0");
        }
        let transpose: Vec<_> = (0..extents.len())
            .filter(|&dimension| transpose.contains(&(dimension as u64)))
            .collect();
        Ok(decompose::decompose(
            processors,
            Objective { extents: &extents, halo: &halo, transpose: &transpose },
        ))
    }

    fn optional_counts(
        &mut self,
        expression: Option<&Expression>,
        frame: &mut Frame,
    ) -> Evaluated<Vec<u64>> {
        let Some(expression) = expression else { return Ok(Vec::new()) };
        let value = self.expression(expression, frame)?;
        self.counts(&value, expression.span)
    }

    /// A tuple with no negative element.
    fn counts(&mut self, value: &Value, span: Span) -> Evaluated<Vec<u64>> {
        let negative = |_| {
            fault(
                span,
                format!("{} has a negative element", value.describe()),
                "extents, widths and dimensions are 0 or more",
            )
        };
        self.elements(value, span)?
            .iter()
            .map(|&element| u64::try_from(self.known(element)?).or_else(negative))
            .collect()
    }

    fn dimension(&self, space: &Space, value: &Value, span: Span) -> Evaluated<usize> {
        let dimension = self.known_integer(value, span)?;
        if (0..space.rank() as i64).contains(&dimension) {
            return Ok(dimension as usize);
        }
        fault(
            span,
            format!("the {space} has no dimension {dimension}"),
            format!("its dimensions are 0 to {}", space.rank() - 1),
        )
    }
}

/// Repeated `split`. The last factor is what the others leave.
fn split(
    space: &Arc<Space>,
    dimension: usize,
    factors: &[u64],
    span: Span,
) -> Evaluated<Arc<Space>> {
    check_rank(space.rank() + factors.len() - 1, span)?;
    let leading = factors[..factors.len() - 1].iter().zip(dimension..);
    Ok(leading.fold(Arc::clone(space), |space, (&factor, dimension)| {
        space.transformed(Transformation::Split { dimension, factor: factor as i64 })
    }))
}

fn check_rank(rank: usize, span: Span) -> Evaluated<()> {
    if rank <= limits::DIMENSIONS {
        return Ok(());
    }
    fault(
        span,
        format!("this space is over the limit of {} dimensions", limits::DIMENSIONS),
        "merge the dimensions that it no longer needs",
    )
}
