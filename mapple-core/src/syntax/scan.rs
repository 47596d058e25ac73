//! Cuts a file into statements, which is all that differs between the dialects' layouts.
//!
//! Doing this before pest runs bounds its recursion, and lets one statement fail alone.

use super::characters::foreign_character;
use super::{Dialect, docstring_length, leading_word, too_deep};
use crate::rules::Directive;
use crate::{Diagnostic, Span, limits};

/// One statement, or the header of a function or a block.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub span: Span,
    /// A body is deeper than its header: by indentation, or by braces in a classic file.
    pub depth: usize,
    /// Ended by the `:` or `{` that opens a body.
    pub opens_body: bool,
    /// A fault in it has been reported.
    pub damaged: bool,
}

/// The text with its comments blanked, and its statements.
pub fn scan(
    text: &str,
    dialect: Dialect,
    diagnostics: &mut Vec<Diagnostic>,
) -> (String, Vec<Piece>) {
    let mut scanner = Scanner::run(text, dialect, false);
    if scanner.has_unclosed_bracket {
        scanner = Scanner::run(text, dialect, true);
    }
    diagnostics.append(&mut scanner.diagnostics);
    (scanner.code, scanner.pieces)
}

struct Scanner<'a> {
    text: &'a str,
    classic: bool,
    /// In a file that is wrong anyway, `Task * GPU` within brackets is a rule and no product.
    keywords_end_brackets: bool,
    has_unclosed_bracket: bool,
    diagnostics: Vec<Diagnostic>,
    /// As long as the text read so far.
    code: String,
    pieces: Vec<Piece>,
    current: Option<Piece>,
    /// Brackets and `?` marks that await their partner, with their offsets.
    open: Vec<(char, usize)>,
    braces: Vec<Span>,
    indent: usize,
}

impl<'a> Scanner<'a> {
    fn run(text: &'a str, dialect: Dialect, keywords_end_brackets: bool) -> Self {
        let mut scanner = Self {
            text,
            classic: dialect == Dialect::Classic,
            keywords_end_brackets,
            has_unclosed_bracket: false,
            diagnostics: Vec::new(),
            code: String::with_capacity(text.len()),
            pieces: Vec::new(),
            current: None,
            open: Vec::new(),
            braces: Vec::new(),
            indent: 0,
        };
        scanner.start_line();
        while let Some(character) = scanner.rest().chars().next() {
            scanner.read(character);
        }
        scanner.end_statement(false);
        if let Some(&brace) = scanner.braces.last() {
            let hint = "end the function with `}`";
            scanner.diagnostics.push(Diagnostic::error(brace, "this `{` is never closed", hint));
        }
        scanner
    }

    fn rest(&self) -> &'a str {
        &self.text[self.code.len()..]
    }

    fn read(&mut self, character: char) {
        let rest = self.rest();
        let here = Span::new(self.code.len(), self.code.len() + character.len_utf8());
        if character == '#' || (self.classic && rest.starts_with("//")) {
            let length = rest.find('\n').unwrap_or(rest.len());
            return self.code.extend(std::iter::repeat_n(' ', length));
        }
        if let Some(length) =
            docstring_length(rest).filter(|_| !self.classic && self.current.is_none())
        {
            return self.read_docstring(length, here);
        }
        if !self.classic && rest.starts_with("\\\n") {
            return self.code.push_str(" \n");
        }
        if let '"' | '\'' = character {
            return self.read_quoted(character, here);
        }
        self.code.push(character);
        match character {
            ' ' | '\t' => {}
            '\n' => self.start_line(),
            ';' => self.end_statement(false),
            ':' if !self.classic
                && self.open.is_empty()
                && (self.in_header() || self.in_block_header()) =>
            {
                self.end_statement(true);
                self.indent += 1;
            }
            '{' if self.classic && self.in_header() => {
                self.end_statement(true);
                self.braces.push(here);
            }
            '}' if !self.braces.is_empty() => {
                self.end_statement(false);
                self.braces.pop();
            }
            _ => {
                self.extend(here);
                self.read_symbol(character, here);
            }
        }
    }

    fn read_docstring(&mut self, length: Result<usize, usize>, here: Span) {
        let (Ok(taken) | Err(taken)) = length;
        self.code.push_str(&self.rest()[..taken]);
        self.extend(Span::new(here.start, self.code.len()));
        if length.is_err() {
            self.fail(Diagnostic::error(
                here,
                "this docstring is never closed",
                "end it with the same three quotes",
            ));
        }
    }

    fn read_quoted(&mut self, quote: char, here: Span) {
        let rest = self.rest();
        let end = rest[1..].find([quote, '\n']).map_or(rest.len(), |length| length + 1);
        let closed = rest[end..].starts_with(quote);
        self.code.push_str(&rest[..end + usize::from(closed)]);
        self.extend(Span::new(here.start, self.code.len()));
        if !closed {
            let hint = format!("add the closing {quote} on the same line");
            self.fail(Diagnostic::error(here, "this quote is never closed", hint));
            self.open.clear();
        }
    }

    fn read_symbol(&mut self, character: char, here: Span) {
        match character {
            '(' | '[' | '?' => {
                self.open.push((character, here.start));
                if self.open.len() > limits::NESTING {
                    self.fail(too_deep(here));
                }
            }
            ':' => drop(self.open.pop_if(|open| open.0 == '?')),
            ')' | ']' => {
                while self.open.pop_if(|open| open.0 == '?').is_some() {}
                let (message, hint) = match (self.open.pop(), character) {
                    (Some(('(', _)), ')') | (Some(('[', _)), ']') => return,
                    (Some((open, _)), _) => (
                        format!("this `{character}` does not match the `{open}` before it"),
                        format!("close the `{open}` with `{}` first", closer(open)),
                    ),
                    (None, _) => (format!("this `{character}` closes nothing"), "remove it".into()),
                };
                self.fail(Diagnostic::error(here, message, hint));
            }
            _ if character.is_ascii_graphic() => {}
            _ => self.fail(foreign_character(character, here)),
        }
    }

    fn start_line(&mut self) {
        const TAB_WIDTH: usize = 8;
        let line = self.rest().trim_start_matches([' ', '\t']);
        let word = leading_word(line);
        // No expression holds a keyword before a name, so a bracket left open costs only its own
        // statement. A variable may be called `Priority`, which an operator would follow.
        // Keywords newer than `Directive` do not count, so that they change no existing file.
        let next = line[word.len()..].trim_start_matches([' ', '\t']);
        let precedes_name =
            !matches!(leading_word(next), "" | "and" | "or" | "if" | "else" | "for" | "in");
        let is_keyword = word == "def" || (Directive::NAMES.contains(&word) && !self.in_header());
        let starts_statement =
            word == "return" || (is_keyword && (precedes_name || self.keywords_end_brackets));
        let in_brackets = self.open.iter().rev().take(limits::NESTING).any(|open| open.0 != '?');
        if self.classic || (in_brackets && !starts_statement) {
            return;
        }
        self.end_statement(false);
        self.indent =
            self.rest()[..self.rest().len() - line.len()].chars().fold(0, |width, space| {
                if space == '\t' { (width / TAB_WIDTH + 1) * TAB_WIDTH } else { width + 1 }
            });
    }

    fn in_header(&self) -> bool {
        let start =
            self.current.and_then(|piece| self.text.get(piece.span.start..piece.span.start + 4));
        start.is_some_and(|start| leading_word(start).eq_ignore_ascii_case("def"))
    }

    /// Of Python's blocks, those that are refused too, so that each costs one message.
    fn in_block_header(&self) -> bool {
        const WORDS: [&str; 10] =
            ["if", "elif", "else", "for", "while", "try", "except", "finally", "with", "class"];
        let text = self.current.map_or("", |piece| &self.text[piece.span.start..]);
        let mut rests = WORDS.iter().filter_map(|word| text.strip_prefix(word));
        rests
            .any(|rest| !rest.starts_with(|next: char| next.is_ascii_alphanumeric() || next == '_'))
    }

    fn extend(&mut self, span: Span) {
        let depth = if self.classic { self.braces.len() } else { self.indent };
        let fresh = Piece { span, depth, opens_body: false, damaged: false };
        self.current.get_or_insert(fresh).span.end = span.end;
    }

    /// Reports the first fault of a statement; later ones usually follow from it.
    fn fail(&mut self, diagnostic: Diagnostic) {
        if let Some(piece) = self.current.as_mut().filter(|piece| !piece.damaged) {
            piece.damaged = true;
            self.diagnostics.push(diagnostic);
        }
    }

    fn end_statement(&mut self, opens_body: bool) {
        if let Some(&(open, offset)) = self.open.iter().rfind(|open| open.0 != '?') {
            let (message, hint) =
                (format!("this `{open}` is never closed"), format!("add the `{}`", closer(open)));
            self.fail(Diagnostic::error(Span::new(offset, offset + 1), message, hint));
            self.has_unclosed_bracket = true;
        }
        self.open.clear();
        self.pieces.extend(self.current.take().map(|piece| Piece { opens_body, ..piece }));
    }
}

fn closer(open: char) -> char {
    if open == '(' { ')' } else { ']' }
}
