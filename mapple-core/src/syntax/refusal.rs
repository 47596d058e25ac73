//! What to tell people who bring a habit from Python or C that a mapper does not share.

use super::ast::Type;
use super::is_assignment;
use crate::rules::Keyword;
use crate::suggest;

/// The message and hint for a statement that cannot stand where it does.
pub fn misplaced(word: &str, rest: &str) -> (String, String) {
    let assigns = rest.rsplit([')', ']']).next().is_some_and(|last| last.contains('='))
        || rest.contains(" = ");
    let changes =
        [".append(", ".extend(", ".insert("].iter().any(|method| rest.starts_with(method));
    let (message, hint) = match word {
        "elif" | "else" => {
            ("this follows no `if`", "line it up with its `if`; a `for` has no `else`")
        }
        "while" => (
            "there is no `while`, so that every mapper ends",
            "count to a bound and leave early: `for _ in range(64):`, then `if not condition: break`",
        ),
        "import" | "from" | "include" => (
            "a mapper imports nothing",
            "remove it; `gcd`, `isqrt`, `prod` and the prelude are always there, with no `math.` before them",
        ),
        "def" => (
            "a function is defined only at the top level",
            "move it out, and pass it what it reads",
        ),
        "class" => ("there are no classes", "keep values in a tuple, and pass it to functions"),
        "try" | "except" | "finally" | "with" => {
            ("an error cannot be caught", "test for it first with `if`")
        }
        "raise" => ("there is no `raise`", "stop with `assert False, \"message\"`"),
        "global" | "nonlocal" => (
            "a function cannot change a global",
            "it reads globals without this; return any new value",
        ),
        "match" if rest.ends_with(':') => ("there is no `match`", "choose with `if` and `elif`"),
        "break" | "continue" if rest.is_empty() => {
            ("this is outside any loop", "indent it under a `for` line")
        }
        "" if rest.starts_with('}') => {
            ("this `}` closes nothing", "remove it, or add the `{` after the function's parameters")
        }
        "" if rest.starts_with("//") || rest.starts_with("/*") => {
            ("this is not a comment", "start comments with `#`")
        }
        _ if matches!(rest, "++" | "--") => ("there is no `++` or `--`", "write `x += 1`"),
        _ if Keyword::from_word(word).is_some() && !rest.starts_with(['.', '[', '(', ',']) => (
            "a rule cannot stand inside a function or a block",
            "move it to the start of a line; it can end in a condition, as in `Task * GPU if n > 0`",
        ),
        _ if changes || (rest.starts_with(['[', '.']) && assigns) => (
            "a value cannot be changed in place",
            "build a new one, as in `t = (*t, x)` or `t = (0, *t[1:])`",
        ),
        _ if Type::parse(word).is_some() && is_assignment(rest) => {
            ("a variable has no declared type", "remove the type: `name = value`")
        }
        _ if (word.is_empty() || rest.starts_with(',')) && assigns => {
            ("only names can be assigned to", "write it like `i, j = task.ipoint`")
        }
        _ if word.is_empty() || rest.starts_with(['.', '[', '(', '=']) => {
            ("this value is not used", "assign it with `name = ...`, or `return` it")
        }
        _ => {
            let keywords = ["def", "return", "print", "if", "for", "assert"];
            let keywords = Keyword::NAMES.iter().copied().chain(keywords);
            return (format!("unknown statement `{word}`"), suggest::one_of(word, keywords));
        }
    };
    (message.to_owned(), hint.to_owned())
}

/// What to write for a name that Python has and a mapper lacks.
pub fn instead_of(name: &str) -> Option<&'static str> {
    Some(match name {
        "table" => "give it the file's name in quotes: `table(\"mesh.part\")`",
        "sqrt" => "numbers are integers: `isqrt(n)` rounds down",
        "ceil" => "numbers are integers: `(a + b - 1) / b` divides and rounds up",
        "floor" | "float" => {
            "numbers are integers: `a / b` rounds down, so multiply before you divide"
        }
        "round" => "numbers are integers: `(a + b / 2) / b` divides to the nearest",
        "log" | "log2" => {
            "numbers are integers: `n.bit_length() - 1` is the logarithm to base 2, rounded down"
        }
        "lcm" => "write `a * b / gcd(a, b)`",
        "map" | "filter" => "write a comprehension, as in `[f(x) for x in t if x > 0]`",
        "None" => "every value is a number or a tuple; for \"no value\", use a number such as -1",
        "math" | "np" | "numpy" => {
            "there are no modules; call `gcd`, `isqrt` and `prod` by their bare names"
        }
        "random" | "randint" | "hash" => {
            "every rank must get the same answer; scatter with `i * 2654435761 % n`"
        }
        _ => return None,
    })
}
