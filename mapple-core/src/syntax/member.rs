//! Builds what follows a value: attributes, methods and subscripts.

use super::ast::{Argument, Attribute, Builtin, Method, MethodCall, Name, Suffix, SuffixKind};
use super::expression::next;
use super::grammar::{Pair, Rule};
use super::{Dialect, Parser, instead_of};
use crate::diagnostic::counted;
use crate::{Diagnostic, Span, suggest};

const ATTRIBUTES: &[(&str, Attribute)] = &[
    ("size", Attribute::Size),
    ("len", Attribute::Len),
    ("volume", Attribute::Volume),
    ("ipoint", Attribute::Point),
    ("ispace", Attribute::Extents),
    ("origin", Attribute::Origin),
    ("machine", Attribute::Machine),
    ("parent", Attribute::Parent),
    ("tag", Attribute::Tag),
    ("depth", Attribute::Depth),
    ("node", Attribute::Node),
    ("index", Attribute::Index),
];

const METHODS: &[(&str, Method)] = &[
    ("split", Method::Split),
    ("merge", Method::Merge),
    ("swap", Method::Swap),
    ("reverse", Method::Reverse),
    ("slice", Method::Slice),
    ("decompose", Method::Decompose),
    ("auto_split", Method::Decompose),
    ("balance_split", Method::BalanceSplit),
    ("greedy_split", Method::GreedySplit),
    ("by_host", Method::ByHost),
    ("processor", Method::Processor),
    ("color", Method::Color),
    ("bit_length", Method::BitLength),
];

fn find<T: Copy>(table: &[(&str, T)], name: &Name) -> Option<T> {
    table.iter().find(|entry| entry.0 == name.text).map(|entry| entry.1)
}

/// The error for calling `name` with the wrong number of arguments.
pub(crate) fn check_argument_count<'a>(
    span: Span,
    name: &str,
    parameters: impl ExactSizeIterator<Item = &'a str>,
    given: usize,
) -> Option<Diagnostic> {
    const MOST_SHOWN: usize = 12;
    let wanted = parameters.len();
    (given != wanted).then(|| {
        let takes = counted(wanted, "argument", "arguments");
        let more = (wanted > MOST_SHOWN).then_some("...");
        let shown: Vec<_> = parameters.take(MOST_SHOWN).chain(more).collect();
        let hint = format!("call it as `{name}({})`", shown.join(", "));
        Diagnostic::error(span, format!("`{name}` takes {takes}, but is given {given}"), hint)
    })
}

impl Method {
    /// The error for calling it with the wrong number of arguments.
    pub(crate) fn check_count(self, span: Span, given: usize) -> Option<Diagnostic> {
        let name = METHODS.iter().find(|entry| entry.1 == self).map_or("merge", |entry| entry.0);
        check_argument_count(span, name, self.parameters().iter().copied(), given)
    }
}

impl<'a> Parser<'a> {
    pub(super) fn suffix(&mut self, pair: Pair<'a>) -> Option<Suffix> {
        let span = self.span(&pair);
        let kind = if pair.as_rule() == Rule::subscript {
            self.nested(span, |parser| parser.subscript(pair))??
        } else {
            let mut parts = pair.into_inner();
            let name = self.name(&next(&mut parts));
            match parts.next() {
                Some(group) => self.method(&name, group)?,
                None => self.attribute(&name)?,
            }
        };
        Some(Suffix { span, kind })
    }

    fn attribute(&mut self, name: &Name) -> Option<SuffixKind> {
        let hint = match (find(ATTRIBUTES, name), find(METHODS, name)) {
            (Some(Attribute::Point), _) if self.dialect == Dialect::Classic => {
                return Some(SuffixKind::Attribute(Attribute::AbsolutePoint));
            }
            (Some(attribute), _) => return Some(SuffixKind::Attribute(attribute)),
            (_, Some(method)) => {
                format!("call it: `.{}({})`", name.text, method.parameters().join(", "))
            }
            _ if name.text == "shape" => "the extents are `.size`".to_owned(),
            _ => suggest::one_of(&name.text, ATTRIBUTES.iter().map(|entry| entry.0)),
        };
        self.error(name.span, format!("there is no attribute `{}`", name.text), hint);
        None
    }

    fn method(&mut self, name: &Name, group: Pair<'a>) -> Option<SuffixKind> {
        let Some(mut method) = find(METHODS, name) else {
            let hint = match find(ATTRIBUTES, name) {
                None if Builtin::parse(&name.text).is_some() => {
                    format!("call it by its bare name: `{}(...)`", name.text)
                }
                Some(_) => format!("write `.{}` without parentheses", name.text),
                None => instead_of(&name.text).map_or_else(
                    || suggest::one_of(&name.text, METHODS.iter().map(|entry| entry.0)),
                    str::to_owned,
                ),
            };
            self.error(name.span, format!("there is no method `{}`", name.text), hint);
            return None;
        };
        if method == Method::Merge && self.dialect == Dialect::Classic {
            method = Method::ClassicMerge;
        }
        let mut group = self.group(group)?;
        // Named arguments that continue the positional ones take their places.
        for parameter in method.parameters().iter().skip(group.arguments.len()) {
            let Some(at) = group.keywords.iter().position(|named| named.0.text == *parameter)
            else {
                break;
            };
            group.arguments.push(Argument { unpack: false, value: group.keywords.remove(at).1 });
        }
        let mut call =
            MethodCall { method, arguments: group.arguments, halo: None, transpose: None };
        if call.arguments.iter().all(|argument| !argument.unpack) {
            self.diagnostics.extend(method.check_count(name.span, call.arguments.len()));
        }
        for (keyword, value) in group.keywords {
            let slot = match (method, keyword.text.as_str()) {
                (Method::Decompose, "halo") => &mut call.halo,
                (Method::Decompose, "transpose") => &mut call.transpose,
                _ => {
                    let hint = match method {
                        Method::Decompose => suggest::one_of(&keyword.text, ["halo", "transpose"]),
                        _ => format!(
                            "call it as `{}({})`",
                            name.text,
                            method.parameters().join(", ")
                        ),
                    };
                    let message =
                        format!("`{}` has no named argument `{}`", name.text, keyword.text);
                    self.error(keyword.span, message, hint);
                    continue;
                }
            };
            if slot.replace(value).is_some() {
                self.error(
                    keyword.span,
                    format!("`{}` is given twice", keyword.text),
                    "remove one",
                );
            }
        }
        Some(SuffixKind::Method(Box::new(call)))
    }

    fn subscript(&mut self, pair: Pair<'a>) -> Option<SuffixKind> {
        let entries: Vec<_> =
            pair.into_inner().filter(|part| part.as_rule() == Rule::index).collect();
        let mut indices: Vec<Option<Argument>> = Vec::new();
        for entry in &entries {
            let colons =
                entry.clone().into_inner().filter(|part| part.as_rule() == Rule::colon).count();
            if colons == 0 {
                let part = next(&mut entry.clone().into_inner());
                indices.push((part.as_rule() != Rule::whole).then(|| self.argument(part)));
            } else if entries.len() == 1 && colons <= 2 {
                return Some(self.slice(entry.clone()));
            } else {
                let hint =
                    "select a whole dimension with `*`, as in `m[0, *]`, or a part with `.slice`";
                self.error(self.span(entry), "a slice stands alone, as `[start:stop:step]`", hint);
                return None;
            }
        }
        Some(SuffixKind::Index(indices))
    }

    fn slice(&mut self, entry: Pair<'a>) -> SuffixKind {
        let mut bounds = [None, None, None];
        let mut position = 0;
        for part in entry.into_inner() {
            match part.as_rule() {
                Rule::colon => position += 1,
                _ => bounds[position] = Some(self.expression(part)),
            }
        }
        SuffixKind::Slice(Box::new(bounds))
    }
}
