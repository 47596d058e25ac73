//! Names the characters that arrive when text is pasted.

use crate::{Diagnostic, Span};

pub fn foreign_character(character: char, span: Span) -> Diagnostic {
    let code = format!("U+{:04X}", u32::from(character));
    let (name, plain) = match character {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => ("typographic quote", "\""),
        '∗' | '⋆' | '＊' => ("asterisk operator", "*"),
        '×' | '·' => ("multiplication sign", "*"),
        '−' => ("minus sign", "-"),
        '–' | '—' | '‐' | '‑' => ("dash", "-"),
        '≤' => ("less-or-equal sign", "<="),
        '≥' => ("greater-or-equal sign", ">="),
        'ﬁ' => ("ligature", "fi"),
        'ﬂ' => ("ligature", "fl"),
        _ if character.is_control() => {
            let hint = "save the file as plain UTF-8 text (UTF-16 needs a byte-order mark)";
            return Diagnostic::error(span, format!("unexpected control character {code}"), hint);
        }
        _ => {
            let hint = "names use ASCII letters, digits and `_`; put any other task name in quotes";
            return Diagnostic::error(
                span,
                format!("unexpected character `{character}` ({code})"),
                hint,
            );
        }
    };
    let message = format!("unexpected {name} `{character}` ({code})");
    Diagnostic::error(span, message, format!("it was probably pasted; type `{plain}` instead"))
}
