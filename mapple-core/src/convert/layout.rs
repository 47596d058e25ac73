//! Lays statements out by lines and indentation, with every comment near where it was.

use crate::Span;
use crate::rules::Directive;

const INDENT: &str = "    ";

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    /// Finished lines, which are written as they are.
    Rule,
    Global,
    Header,
    Body,
}

/// A statement or a function's header.
pub struct Item {
    pub span: Span,
    pub level: Level,
    /// Its new text, still with classic comments and line breaks.
    pub text: String,
}

/// The characters of one line that are not in quotes, with their offsets.
fn unquoted(line: &str) -> impl Iterator<Item = (usize, char)> + '_ {
    let mut closer = None;
    line.char_indices().filter(move |&(_, character)| {
        let was_quoted = closer.is_some();
        closer = match closer {
            Some(quote) => (character != quote).then_some(quote),
            None => matches!(character, '"' | '\'').then_some(character),
        };
        !was_quoted && closer.is_none()
    })
}

/// A line's code and its comment, either of which may be empty.
fn split_comment(line: &str) -> (&str, &str) {
    let start =
        unquoted(line).find(|&(at, character)| character == '#' || line[at..].starts_with("//"));
    line.split_at(start.map_or(line.len(), |(at, _)| at))
}

/// Keeps every offset.
pub fn without_comments(text: &str) -> String {
    let blank = |(code, comment): (&str, &str)| code.to_owned() + &" ".repeat(comment.len());
    text.split('\n').map(split_comment).map(blank).collect::<Vec<_>>().join("\n")
}

/// The comments of some classic text, as lines in the current syntax.
pub fn comments(text: &str) -> String {
    let comments = text.lines().map(|line| split_comment(line).1);
    comments.filter(|comment| !comment.is_empty()).map(|comment| respell(comment) + "\n").collect()
}

fn respell(comment: &str) -> String {
    comment
        .strip_prefix("//")
        .map_or(comment.to_owned(), |rest| format!("#{rest}"))
        .trim_end()
        .to_owned()
}

/// `code` has no comments.
pub fn on_one_line(code: &str) -> String {
    code.lines().map(str::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}

fn brackets_opened(line: &str) -> isize {
    let change = |(_, character)| match character {
        '(' | '[' => 1,
        ')' | ']' => -1,
        _ => 0,
    };
    unquoted(line).map(change).sum()
}

pub fn breaks_outside_brackets(code: &str) -> bool {
    let Some((leading, _)) = code.rsplit_once('\n') else { return false };
    let mut depth = 0;
    leading.split('\n').any(|line| {
        depth += brackets_opened(line);
        depth == 0
    })
}

/// `items` are in file order, and between them lie only comments and punctuation.
pub fn write(text: &str, code: &str, items: &[Item]) -> String {
    let (mut out, mut written, mut in_body) = (String::new(), 0, false);
    for item in items {
        let gap = written..item.span.start;
        write_gap(&mut out, &text[gap.clone()], &code[gap], in_body);
        write_item(&mut out, item);
        (written, in_body) = (item.span.end, matches!(item.level, Level::Header | Level::Body));
    }
    write_gap(&mut out, &text[written..], &code[written..], in_body);
    out.trim_end().to_owned() + "\n"
}

/// Ends the previous item's line, then keeps the comments and blank lines.
fn write_gap(out: &mut String, text: &str, code: &str, mut in_body: bool) {
    let follows_item = !out.is_empty();
    let mut lines = text.split('\n').zip(code.split('\n')).enumerate().peekable();
    while let Some((number, (line, punctuation))) = lines.next() {
        let comment = respell(split_comment(line).1);
        in_body &= !punctuation.contains('}');
        if number == 0 && follows_item {
            *out += &if comment.is_empty() { "\n".to_owned() } else { format!("  {comment}\n") };
        } else if !comment.is_empty() {
            *out += &format!("{}{comment}\n", if in_body { INDENT } else { "" });
        } else if line.trim().is_empty() && lines.peek().is_some() && !out.is_empty() {
            out.push('\n');
        }
    }
}

/// A line break stays inside brackets. Elsewhere the lines are joined, and comments move above.
fn write_item(out: &mut String, item: &Item) {
    let indent = if item.level == Level::Body { INDENT } else { "" };
    if item.level == Level::Rule {
        return out.push_str(&item.text);
    }
    let (mut statement, mut depth) = (indent.to_owned(), 0);
    let lines: Vec<_> = item.text.split('\n').map(split_comment).collect();
    let mut groups = lines.chunk_by(|_, (code, _)| code.trim().is_empty()).peekable();
    while let Some(group) = groups.next() {
        let code = group[0].0.trim();
        depth += brackets_opened(code);
        statement += code;
        let Some(next) = groups.peek() else { break };
        let keeps_break = depth > 0 && !looks_like_statement(next[0].0);
        let line_break = format!("\n{indent}{INDENT}");
        for (place, (_, comment)) in group.iter().enumerate() {
            match (comment.is_empty(), keeps_break, place) {
                (true, ..) => {}
                (_, false, _) => *out += &format!("{indent}{}\n", respell(comment)),
                (_, true, 0) => statement += &format!("  {}", respell(comment)),
                (_, true, _) => statement += &format!("{line_break}{}", respell(comment)),
            }
        }
        statement += if keeps_break { &line_break } else { " " };
    }
    *out += &statement;
}

/// In the current syntax, such a line ends the statement before it, even inside brackets.
fn looks_like_statement(line: &str) -> bool {
    let word = line.trim_start().split(|at: char| !at.is_alphanumeric() && at != '_').next();
    word.is_some_and(|word| word == "def" || Directive::NAMES.contains(&word))
}
