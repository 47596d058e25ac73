//! Rewrites a term as an equal one that is cheaper, or that tells fewer coordinates apart.

use super::{Builder, Instruction, Node, Operation, Term};

/// How many parts of a sum are sorted by their coordinate.
const MOST_REGROUPED: usize = 12;

impl Builder {
    pub(super) fn simplify(&mut self, operation: Operation, a: Term, b: Term) -> Option<Term> {
        use Operation::{
            Add, And, Divide, Equal, Max, Min, Multiply, Or, Power, Remainder, ShiftLeft,
            ShiftRight, Subtract, Xor,
        };
        let (first, second) = (self.range(a), self.range(b));
        match (operation, a.known(), b.known()) {
            (Add, Some(0), _) | (Multiply, Some(1), _) => Some(b),
            (Add | Subtract, _, Some(0)) | (Multiply | Divide, _, Some(1)) => Some(a),
            (Min, ..) if first.high <= second.low => Some(a),
            (Min, ..) if second.high <= first.low => Some(b),
            (Max, ..) if first.low >= second.high => Some(a),
            (Max, ..) if second.low >= first.high => Some(b),
            (Remainder, ..) if first.low >= 0 && first.high < second.low => Some(a),
            (Remainder, _, Some(radix)) => self.digits(a, radix).map(|(low, _)| low),
            (Divide, _, Some(radix)) => self.digits(a, radix).map(|(_, high)| high),
            (Add, ..) => self.rejoined(a, b),
            (Equal, ..) if a == b => Some(Term::TRUE),
            (Or | Xor, Some(0), _) => Some(b),
            (Or | Xor, _, Some(0)) => Some(a),
            // Shifts and masks by constants are arithmetic, whose ranges are tighter.
            (ShiftLeft, _, Some(count @ 0..63)) => Some(self.multiply(a, (1 << count).into())),
            (ShiftRight, _, Some(count @ 0..63)) => Some(self.divide(a, (1 << count).into())),
            (And, Some(_), None) => Some(self.apply(And, b, a)),
            (And, _, Some(mask @ 0..)) if mask < i64::MAX && mask & (mask + 1) == 0 => {
                Some(self.remainder(a, (mask + 1).into()))
            }
            (Power, _, Some(2)) => Some(self.multiply(a, a)),
            _ => None,
        }
    }

    /// The operands of `term`, if it applies `wanted` and never saturates.
    fn operands(&self, term: Term, wanted: Operation) -> Option<(Term, Term)> {
        let Term::Node(index) = term else { return None };
        let Node { instruction: Instruction::Apply(operation, a, b), range, .. } =
            self.nodes[index]
        else {
            return None;
        };
        let term = |index: usize| {
            self.nodes[index].range.single_value().map_or(Term::Node(index), Term::Known)
        };
        (operation == wanted && range.within(i64::MIN + 1, i64::MAX - 1))
            .then(|| (term(a), term(b)))
    }

    /// `(low, high)` if `term` is `low + high * radix`: a split that a merge is about to undo.
    fn digits(&self, term: Term, radix: i64) -> Option<(Term, Term)> {
        let (low, scaled) = self.operands(term, Operation::Add)?;
        let (high, factor) = self.operands(scaled, Operation::Multiply)?;
        (factor == radix.into() && radix > 0 && self.range(low).within(0, radix - 1))
            .then_some((low, high))
    }

    /// `x` if the sum is `x % radix + x / radix * radix`: a merge that a split undoes.
    fn rejoined(&self, low: Term, scaled: Term) -> Option<Term> {
        let (whole, radix) = self.operands(low, Operation::Remainder)?;
        let (high, factor) = self.operands(scaled, Operation::Multiply)?;
        let undone = factor == radix && self.operands(high, Operation::Divide)? == (whole, radix);
        (undone && self.range(radix).low > 0).then_some(whole)
    }

    /// A term congruent to `term`, in which each summand that reads one coordinate is already
    /// reduced. A cyclic mapping then tells few values of each coordinate apart.
    pub(super) fn reduce_summands(&mut self, term: Term, modulus: i64, depth: usize) -> Term {
        let mixes = self.dimensions(term).count_ones() > 1 && depth > 0;
        let Some((a, b)) = self.operands(term, Operation::Add).filter(|_| mixes) else {
            return term;
        };
        let [a, b] = [a, b].map(|summand| match self.dimensions(summand).count_ones() {
            0 | 1 => self.remainder(summand, modulus.into()),
            _ => self.reduce_summands(summand, modulus, depth - 1),
        });
        let saturates = Operation::AddOverflows.range(self.range(a), self.range(b)).high == 1;
        if saturates { term } else { self.add(a, b) }
    }

    /// Like `apply`, but the parts of a sum, `|` or `^` that read the same coordinate are joined
    /// first. Interleaving the bits of two coordinates then leaves one operation for each point.
    pub fn apply_regrouped(&mut self, operation: Operation, a: Term, b: Term) -> Term {
        let mixes = |builder: &Self, term| builder.dimensions(term).count_ones() > 1;
        let is_associative = matches!(operation, Operation::Add | Operation::Or | Operation::Xor);
        if !is_associative || !(mixes(self, a) || mixes(self, b)) {
            return self.apply(operation, a, b);
        }
        let (mut parts, mut pending) = (Vec::new(), vec![b, a]);
        while let Some(term) = pending.pop() {
            let opens = mixes(self, term) && parts.len() + pending.len() < MOST_REGROUPED;
            match self.operands(term, operation).filter(|_| opens) {
                Some((first, second)) => pending.extend([second, first]),
                None => parts.push(term),
            }
        }
        parts.sort_by_key(|&part| self.dimensions(part));
        let same_coordinate =
            |&a: &Term, &b: &Term| self.dimensions(a) == self.dimensions(b) && !mixes(self, a);
        let groups: Vec<_> = parts.chunk_by(same_coordinate).collect();
        let bound =
            parts.iter().map(|&part| self.range(part).magnitude()).fold(0, i64::saturating_add);
        if groups.len() == parts.len() || bound == i64::MAX {
            return self.apply(operation, a, b);
        }
        groups.into_iter().fold(0.into(), |total, group| {
            let group =
                group.iter().fold(0.into(), |total, &part| self.apply(operation, total, part));
            self.apply(operation, total, group)
        })
    }
}
