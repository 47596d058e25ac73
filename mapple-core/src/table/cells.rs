//! One line of a table's file: its cells, and the numbers in them.

/// What a spreadsheet or a data frame writes for a value that it lacks. It is never a title or a comment.
const MISSING: [&str; 11] = [
    "nan", "inf", "-inf", "<na>", "#n/a", "#ref!", "#div/0!", "#value!", "#name?", "#num!",
    "#null!",
];

/// Without a comment, or the empty cells that a spreadsheet pads its rows with.
pub fn content(line: &[u8]) -> &[u8] {
    let starts_comment = |&at: &usize| {
        let is_first = || line[..at].iter().all(|it| b" \t\"".contains(it));
        match line[at..] {
            [b'#', ..] => {
                !cells(&line[at..]).next().is_some_and(is_missing)
                    && (is_first() || line[at - 1].is_ascii_whitespace())
            }
            [b'%', ..] | [b'/', b'/', ..] => is_first(),
            _ => false,
        }
    };
    let line = &line[..(0..line.len()).find(starts_comment).unwrap_or(line.len())];
    let is_content = |byte: &u8| !b",;\x1a".contains(byte) && !byte.is_ascii_whitespace();
    let line = &line[..line.iter().rposition(is_content).map_or(0, |last| last + 1)];
    if line == b"\"" { &[] } else { line }
}

/// With semicolons between the cells, a comma is a decimal point.
fn separator(line: &[u8]) -> Option<u8> {
    [b';', b','].into_iter().find(|separator| line.contains(separator))
}

pub fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let separator = separator(line);
    let all =
        line.split(move |&byte| separator.map_or(byte.is_ascii_whitespace(), |it| byte == it));
    all.filter(move |it| separator.is_some() || !it.is_empty()).map(unquoted)
}

fn unquoted(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        cell => cell,
    }
}

fn is_missing(cell: &[u8]) -> bool {
    MISSING.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(cell))
}

/// A title or a header. A mistyped number must not be dropped as one.
pub fn is_words(line: &[u8]) -> bool {
    let is_like_number = |cell: &[u8]| {
        let is_word = cell.iter().filter(|it| it.is_ascii_alphabetic()).count() > 2;
        is_missing(cell)
            || !is_word
                && cell.iter().find(|it| !b"+-.".contains(it)).is_some_and(u8::is_ascii_digit)
    };
    let between = separator(line).unwrap_or(b'\t');
    let first_word = cells(line).next().and_then(|it| it.split(u8::is_ascii_whitespace).next());
    !line.split(|&it| it == between).map(unquoted).any(is_like_number)
        && first_word.and_then(whole_number).is_none()
}

#[inline]
pub fn integer(cell: &[u8]) -> Option<i64> {
    let (sign, digits) = match cell {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    digits.first()?;
    digits.iter().try_fold(0_i64, |value, digit| {
        let digit = digit.is_ascii_digit().then(|| i64::from(digit - b'0'))?;
        value.checked_mul(10)?.checked_add(sign * digit)
    })
}

/// Also `3.0` and `1.2e+01`, exactly.
pub fn whole_number(cell: &[u8]) -> Option<i64> {
    fn cut<'a>(text: &'a [u8], marks: &[u8]) -> (&'a [u8], Option<&'a [u8]>) {
        text.iter()
            .position(|it| marks.contains(it))
            .map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
    }
    let (number, exponent) = cut(cell, b"eE");
    let (whole, fraction) = cut(number, b".,");
    let fraction = fraction.unwrap_or_default();
    let fraction =
        &fraction[..fraction.iter().rposition(|&it| it != b'0').map_or(0, |last| last + 1)];
    integer(whole)?;
    let digits = integer(&[whole, fraction].concat())?;
    let shift = exponent.map_or(Some(0), integer)?.checked_sub(fraction.len() as i64)?;
    let scale = 10_i64.checked_pow(shift.unsigned_abs().try_into().ok()?)?;
    if shift < 0 {
        (digits % scale == 0).then(|| digits / scale)
    } else {
        digits.checked_mul(scale)
    }
}
