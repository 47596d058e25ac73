//! A mapper file as text, whatever editor saved it.

use std::borrow::Cow;
use std::hash::Hasher;
use std::ops::Range;

/// A byte range of [`Source::text`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The offset of its first byte.
    pub start: usize,
    /// The offset just past its last byte.
    pub end: usize,
}

impl Span {
    /// Both offsets must lie on character boundaries.
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self::new(self.start, last.end)
    }

    /// For slicing [`Source::text`].
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// Decoded text with LF line ends and plain spaces, and the name that messages give it.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    /// Never fails: a byte-order mark selects UTF-16, and stray bytes are read as Windows-1252.
    pub fn decode(name: &str, bytes: &[u8]) -> Self {
        let text = normalise(&decode_text(bytes));
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset + 1);
        let line_starts = std::iter::once(0).chain(line_ends).collect();
        Self { name: name.to_owned(), text, line_starts }
    }

    /// What messages call the file; it need not be a path.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text after decoding, whose offsets may differ from the file's.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line, counted from 1, on which `span` starts.
    pub fn line(&self, span: Span) -> usize {
        self.line_starts.partition_point(|&start| start <= span.start)
    }

    /// The column, counted in characters from 1, at which `span` starts.
    pub fn column(&self, span: Span) -> usize {
        self.text[self.line_around(span).start..span.start].chars().count() + 1
    }

    /// `file:line:column`.
    pub fn location(&self, span: Span) -> String {
        format!("{}:{}:{}", self.name, self.line(span), self.column(span))
    }

    /// The whole line on which `span` starts, without its line end.
    pub fn line_around(&self, span: Span) -> Span {
        let line = self.line(span);
        let end = self.line_starts.get(line).map_or(self.text.len(), |next| next - 1);
        Span::new(self.line_starts[line - 1], end)
    }

    /// Equal for equal text in every process of one build, so ranks can compare what they read.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = std::hash::DefaultHasher::new();
        hasher.write(self.text.as_bytes());
        hasher.finish()
    }
}

/// Text as an editor or a shell on Windows saves it, in UTF-8 with no byte-order mark.
pub fn as_saved(bytes: &[u8]) -> Cow<'_, [u8]> {
    match encoding_rs::Encoding::for_bom(bytes) {
        None => bytes.into(),
        Some((encoding, mark)) if encoding == encoding_rs::UTF_8 => bytes[mark..].into(),
        Some((encoding, _)) => encoding.decode(bytes).0.into_owned().into_bytes().into(),
    }
}

fn decode_text(bytes: &[u8]) -> String {
    let bytes = as_saved(bytes);
    // Byte by byte, so that one Latin-1 comment does not garble the UTF-8 around it.
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

fn normalise(text: &str) -> String {
    const DOS_END_OF_FILE: char = '\u{1a}';
    text.trim_end_matches(DOS_END_OF_FILE)
        .replace("\r\n", "\n")
        .chars()
        .filter_map(|character| match character {
            '\r' | '\n' => Some('\n'),
            '\t' => Some('\t'),
            '\u{200b}' | '\u{2060}' | '\u{feff}' => None,
            _ if character.is_whitespace() => Some(' '),
            _ => Some(character),
        })
        .collect()
}
