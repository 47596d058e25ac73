//! Turns any bytes into functions that are both Python and Mapple. The fuzzer shares this file.
//!
//! Operators are strung together without parentheses, so that each language applies its own
//! precedence. Zeros choose the simplest case.

const VARIABLES: &[&str] = &["a", "b", "c"];
const NUMBERS: &[&str] =
    &["2", "1", "3", "0", "5", "7", "0xff", "0b11", "0o17", "1_000", "True", "12"];
const OPERATORS: &[&str] = &["+", "-", "*", "&", "|", "^", "+", "&"];

/// Defines `f(x, y)`, which gives an integer or fails.
pub fn functions(bytes: &[u8]) -> String {
    let mut writer = Writer { bytes: bytes.iter(), text: String::new(), may_call: false };
    writer.function("g(x: int, y=3, z: 'int' = -1) -> int");
    writer.may_call = true;
    writer.function("f(x, y)");
    writer.text
}

/// The functions as a mapper for the task `t`: the node is what `f` gives, modulo their number.
pub fn mapper(functions: &str) -> String {
    let node = "f(p[0] - 2, p[-1] - 1) % Machine(GPU).size[0]";
    format!(
        "{functions}def owner(p, s):\n    return Machine(GPU)[{node}, 0]\nIndexTaskMap t owner\n"
    )
}

struct Writer<'a> {
    bytes: std::slice::Iter<'a, u8>,
    text: String,
    may_call: bool,
}

impl Writer<'_> {
    fn roll(&mut self, sides: usize) -> usize {
        self.bytes.next().map_or(0, |&byte| usize::from(byte) % sides)
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.roll(options.len())]
    }

    fn line(&mut self, level: usize, line: &str) {
        self.text += &format!("{}{line}\n", "    ".repeat(level));
    }

    fn function(&mut self, header: &str) {
        self.line(0, &format!("def {header}:"));
        self.line(1, "\"\"\"A docstring; with def f(x) {\nover two lines.\"\"\"");
        self.line(1, if self.may_call { "a, b, c = x, y, 1" } else { "a, (b, c) = x, (y, z)" });
        self.line(1, "t = [x, y, 4]");
        self.line(1, "if x < 2: sometimes = y");
        let depth = 1 + usize::from(self.may_call);
        (0..1 + self.roll(2 * depth)).for_each(|_| self.statement(1, depth, false));
        self.line(1, "return a + 31 * b + 997 * c + sum(t)");
    }

    fn block(&mut self, level: usize, header: &str, depth: usize, in_loop: bool) {
        self.line(level, &format!("{header}:"));
        (0..1 + self.roll(2)).for_each(|_| self.statement(level + 1, depth, in_loop));
        let exit = match self.roll(8) {
            4 if header.contains("if") => format!("return {}", self.integer(1)),
            5 | 6 if in_loop => self.pick(&["break", "continue"]).to_owned(),
            _ => return,
        };
        self.line(level + 1, &exit);
    }

    fn statement(&mut self, level: usize, depth: usize, in_loop: bool) {
        let name = self.pick(VARIABLES);
        let line = match (self.roll(20), depth.checked_sub(1)) {
            (8..14, Some(depth)) => {
                for word in ["if", "elif", "elif"].into_iter().take(1 + self.roll(4) % 3) {
                    let header = format!("{word} {}", self.condition(1));
                    self.block(level, &header, depth, in_loop);
                }
                return (0..self.roll(2)).for_each(|_| self.block(level, "else", depth, in_loop));
            }
            (14.., Some(depth)) => {
                let header = format!("for {}", self.iteration(1));
                return self.block(level, &header, depth, true);
            }
            (0 | 8 | 14, _) => format!("{name} = {}", self.integer(2)),
            (1, _) => {
                format!("{name} {}", self.pick(&["//= 2", "%= 5", "<<= 1", ">>= 1", "**= 2"]))
            }
            (2 | 9, _) => format!("{name}, b = {}, {name}", self.integer(1)),
            (3 | 10, _) => format!("t = {}", self.tuple(1)),
            (4, _) => format!("{name}, *t = {}", self.tuple(1)),
            (5, _) => {
                format!("a, c = divmod({}, {})", self.integer(1), self.pick(&["3", "-2", "b"]))
            }
            (6, _) => self
                .pick(&[
                    "pass",
                    "assert a != 1, f'{a} is {{one}}'",
                    "c: int = a",
                    "a = b = c",
                    "c += sometimes",
                ])
                .to_owned(),
            _ => format!("{name} {}= {}", self.pick(OPERATORS), self.integer(1)),
        };
        self.line(level, &line);
    }

    fn iteration(&mut self, depth: usize) -> String {
        let (name, tuple) = (self.pick(VARIABLES), self.tuple(depth));
        match self.roll(8) {
            4 => format!("c, {name} in enumerate({tuple}{})", self.pick(&["", ", 2", ", start=y"])),
            5 => format!("a, b in zip({tuple}, {})", self.tuple(0)),
            6 => format!("{name} in reversed({tuple})"),
            7 => "c, (a, b) in enumerate([(x, 1), (2, y)])".to_owned(),
            _ => format!("{name} in {tuple}"),
        }
    }

    fn comprehension(&mut self, depth: usize) -> String {
        let (element, clause) = (self.integer(depth), self.iteration(0));
        match self.roll(4) {
            0 => format!("{element} for {clause}"),
            1 => format!("{element} for {clause} for b in (1, 2) if a != b"),
            _ => format!("{element} for {clause} if {}", self.condition(depth)),
        }
    }

    fn tuple(&mut self, depth: usize) -> String {
        match (self.roll(12), depth.checked_sub(1)) {
            (6, Some(depth)) => format!("[{}, *t[:2]]", self.integer(depth)),
            (7 | 8, Some(depth)) => format!("[{}]", self.comprehension(depth)),
            (9, Some(depth)) => format!("range(({}) % 3)", self.integer(depth)),
            (10, Some(depth)) => format!("sorted({})", self.tuple(depth)),
            _ => self
                .pick(&["t", "range(3)", "(a, b)", "t[::-1]", "[3, 1, 4, 1, 5, 9]", "[x]"])
                .to_owned(),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (a, relation) = (self.integer(depth), self.pick(&["<", "==", "!=", "<=", ">", ">="]));
        match self.roll(10) {
            4 => format!("{a} {} {}", self.pick(&["in", "not in"]), self.tuple(depth)),
            5 => format!("not {a} {relation} 1 {} y < 1", self.pick(&["and", "or"])),
            6 => format!("0 {relation} {a} < {}", self.atom(depth)),
            7 if depth > 0 => {
                format!("{}({})", self.pick(&["any", "all"]), self.comprehension(depth - 1))
            }
            8 => a,
            9 => format!("(x, {a}) in ((0, 1), (1, y))"),
            _ => format!("{a} {relation} {}", self.integer(depth)),
        }
    }

    fn integer(&mut self, depth: usize) -> String {
        let mut text = self.atom(depth);
        for _ in 0..self.roll(2 + depth) {
            text += &match self.roll(16) {
                10..13 => format!(
                    " {} {}",
                    self.pick(&["//", "%"]),
                    self.pick(&["2", "3", "-4", "5", "8", "b"])
                ),
                13 | 14 => format!(
                    " {} {}",
                    self.pick(&["<<", ">>"]),
                    self.pick(&["1", "2", "(a & 3)", "(y + 1)", "3", "62"])
                ),
                15 => {
                    format!(" ** {}", self.pick(&["2", "3", "2 ** 2", "(b % 3)", "0", "(x + 60)"]))
                }
                _ => format!(" {} {}", self.pick(OPERATORS), self.atom(depth)),
            };
        }
        text
    }

    fn atom(&mut self, depth: usize) -> String {
        let (form, Some(depth)) = (self.roll(28), depth.checked_sub(1)) else { return self.leaf() };
        match form {
            14 | 15 => format!("({})", self.integer(depth)),
            16 => format!("({})", self.condition(depth)),
            17 => format!(
                "({} if {} else {})",
                self.integer(depth),
                self.condition(depth),
                self.leaf()
            ),
            18 => format!(
                "{}({}, {})",
                self.pick(&["min", "max", "gcd"]),
                self.integer(depth),
                self.leaf()
            ),
            19 => {
                format!("{}({})", self.pick(&["abs", "isqrt", "int", "bool"]), self.integer(depth))
            }
            20 => format!(
                "{}({})",
                self.pick(&["len", "sum", "max", "any", "all"]),
                self.tuple(depth)
            ),
            21 => format!("sum({})", self.comprehension(depth)),
            22 => format!(
                "{}[({}) % 5 - 2]",
                self.pick(&["t", "[3, 1, 4, 1, 5]", "(7, -300, 70000, 2)"]),
                self.integer(depth)
            ),
            23 => format!("({}).bit_length()", self.integer(depth)),
            24 => format!("[[1, 2], [x, 4, 5]][{} & 1][-1]", self.pick(VARIABLES)),
            25.. if self.may_call => format!(
                "g({}{})",
                self.integer(depth),
                self.pick(&["", ", y", ", z=b", ", z=1, y=c", ", *(a, b)"])
            ),
            _ => self.leaf(),
        }
    }

    fn leaf(&mut self) -> String {
        let sign = self.pick(&["", "", "", "", "", "-", "~", "+"]);
        let options = [&["x", "y"], VARIABLES, NUMBERS][self.roll(3)];
        format!("{sign}{}", self.pick(options))
    }
}
