//! Turns any bytes into a valid mapper with a machine and a launch. The fuzzer shares this file.
//!
//! Zeros choose the simplest case, so shrinking the bytes shrinks the mapper.

use std::fmt;

use mapple_core::{Kind, Launch, Machine};

pub struct Case {
    /// Maps the task `t`.
    pub source: String,
    pub machine: Machine,
    pub launch: Launch,
    /// It reads the point only through block numbers, so even a vast launch has few slices.
    pub is_blocky: bool,
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}\non {} with {:?}", self.source, self.machine, self.launch)
    }
}

const SMALL: &[i64] = &[2, 3, 1, 4, 5, 7, 8, 0, -1, -2, -3, 12, 64, 100];
/// Around the edges of 16, 32 and 64 bits.
const LARGE: &[i64] =
    &[32_767, -32_768, 65_537, (1 << 31) - 1, -(1 << 31), 1 << 32, 1 << 62, i64::MAX, -i64::MAX];

pub fn case(bytes: &[u8]) -> Case {
    let mut writer = Writer { bytes: bytes.iter(), rank: 0, variables: 0, is_blocky: false };
    writer.rank = writer.pick(&[1, 2, 2, 2, 3, 3, 4]);
    writer.is_blocky = writer.roll(4) == 3;
    let (machine, launch) = (writer.machine(), writer.launch());
    Case { source: writer.source(), machine, launch, is_blocky: writer.is_blocky }
}

struct Writer<'a> {
    bytes: std::slice::Iter<'a, u8>,
    rank: usize,
    variables: usize,
    is_blocky: bool,
}

impl Writer<'_> {
    fn roll(&mut self, sides: usize) -> usize {
        self.bytes.next().map_or(0, |&byte| usize::from(byte) % sides)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.roll(options.len())]
    }

    fn machine(&mut self) -> Machine {
        let nodes = self.pick(&[2, 1, 2, 3, 4, 6, 12, 1 << 28]);
        let (gpus, cpus) = (self.pick(&[2, 1, 3, 4, 6, 8]), self.pick(&[2, 1, 3, 4, 5, 6, 0]));
        Machine::new(nodes, &[(Kind::Gpu, gpus), (Kind::Cpu, cpus)]).unwrap()
    }

    fn launch(&mut self) -> Launch {
        let mut extent = || match self.roll(32) {
            0..24 => self.pick(&[4, 1, 2, 3, 5, 6, 8, 9, 12]),
            24..28 => self.pick(&[70, 300, 1100]),
            28..31 => self.pick(&[300_000, 1_000_000_000, 1 << 40]),
            _ => self.pick(&[0, 1]),
        };
        let extents: Vec<_> = std::iter::repeat_with(&mut extent).take(4).collect();
        let origins = [0, 0, 0, 1, 5, -1, -7, 1 << 35, -i64::MAX, i64::MAX - (1 << 40)];
        let origin: Vec<_> = (0..self.rank).map(|_| self.pick(&origins)).collect();
        Launch::new(&origin, &extents[..self.rank]).unwrap()
    }

    fn source(&mut self) -> String {
        let mut body = String::new();
        for variable in 0..self.roll(4) {
            body += &format!("    v{variable} = {}\n", self.integer(3));
            self.variables += 1;
        }
        let point = match self.is_blocky {
            true => format!("task.ipoint * {} / s", self.pick(&[2, 3, 5])),
            false => "task.ipoint".to_owned(),
        };
        let (first, second) = (self.processor(), self.processor());
        let result = match self.roll(4) {
            0..3 => first,
            _ => format!("{first} if {} else {second}", self.condition(2)),
        };
        format!(
            "def ratio(int a, b):\n    return a / b if b != 0 else a\n\
             def f(Task task):\n    s = task.ispace\n    p = {point}\n{body}    return {result}\n\
             IndexTaskMap t f\n"
        )
    }

    fn processor(&mut self) -> String {
        let mut space = self.pick(&["task.machine", "Machine(GPU)", "Machine(CPU)"]).to_owned();
        let mut rank = 2;
        for _ in 0..self.roll(4) {
            let (at, other) = (self.roll(rank), self.roll(rank));
            let (step, grown) = match self.roll(7) {
                0 | 1 if at != other => (format!("merge({at}, {other})"), rank - 1),
                2 => (format!("swap({at}, {other})"), rank),
                3 => (format!("decompose({at}, s)"), rank + self.rank - 1),
                4 => (format!("balance_split({at}, 2)"), rank + 1),
                5 if self.roll(2) == 0 => (format!("slice({at}, {}, 1)", self.roll(2)), rank),
                5 => (format!("split({at}, 1 + {} % 2)", self.integer(1)), rank + 1),
                _ => (format!("reverse({at})"), rank),
            };
            (space, rank) = (format!("{space}.{step}"), grown);
        }
        let index = |at| match self.roll(16) {
            0..13 => format!("{} % {space}.size[{at}]", self.integer(3)),
            13 => self.integer(1),
            _ => "*".to_owned(),
        };
        format!("{space}[{}]", (0..rank).map(index).collect::<Vec<_>>().join(", "))
    }

    fn integer(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf() };
        let (form, radix) = (self.roll(30), self.pick(&SMALL[..7]));
        if form < 5 {
            return self.leaf();
        }
        let a = self.integer(depth);
        match form {
            5..10 => format!("({a} {} {})", self.pick(&["+", "-", "*", "+"]), self.integer(depth)),
            10..13 => format!("({a} {} {radix})", self.pick(&["/", "%", "*", "/ -", "% -"])),
            13 => format!("({a} {} {})", self.pick(&["/", "%", "and", "or"]), self.integer(depth)),
            14 => format!("{}({a})", self.pick(&["-", "abs"])),
            15 => format!("{}({a}, {})", self.pick(&["min", "max", "ratio"]), self.integer(depth)),
            16 | 17 => format!("({} ? {a} : {})", self.condition(depth), self.integer(depth)),
            18 => format!("({a} + {})", self.condition(depth)),
            19 => format!("({a}, *{})[{} % 3 - 1]", self.tuple(depth), self.integer(depth)),
            20 => {
                format!("{}(({a}, *{}))", self.pick(&["sum", "max", "prod"]), self.tuple(depth))
            }
            // The digits of a number, taken apart and joined as `merge` and `split` do.
            21 => format!("({a} % {radix} + {a} / {radix} * {})", self.pick(&[radix, radix, 3])),
            22 => {
                let (modulus, high) = (self.pick(&[radix, radix + 1]), self.integer(depth));
                format!("(({a} % {modulus} + {high} * {radix}) {} {radix})", self.pick(&["/", "%"]))
            }
            // A length that depends on the point: in a few ways, or too many to unroll.
            23 => format!("sum(range({a} % {}))", self.pick(&[3, 2, 4, 300])),
            24 => format!("({a} * {})", self.pick(LARGE)),
            25 => format!("({a} + {})", self.pick(LARGE)),
            26 | 27 => format!(
                "({a} {} {})",
                self.pick(&["&", "|", "^", "<<", ">>", "**"]),
                self.integer(depth)
            ),
            28 => format!("gcd({a}, {})", self.integer(depth)),
            _ => {
                format!("{}({a}){}", self.pick(&["isqrt", "~"]), self.pick(&["", ".bit_length()"]))
            }
        }
    }

    fn leaf(&mut self) -> String {
        let at = self.roll(self.rank);
        match self.roll(12) {
            5 | 6 => format!("({})", self.pick(SMALL)),
            7 | 8 if self.variables > 0 => format!("v{}", self.roll(self.variables)),
            9 => format!("(p[{at}] * {} / s[{at}])", self.pick(&SMALL[..7])),
            10 => format!("(p[{at}] + task.origin[{at}])"),
            11 => format!("s[{at}]"),
            _ => format!("p[{at}]"),
        }
    }

    fn tuple(&mut self, depth: usize) -> String {
        let a = self.integer(depth);
        match self.roll(6) {
            0 => "p".to_owned(),
            1 => format!("(p {} {a})", self.pick(&["+", "*", "%", "/"])),
            2 => format!("tuple(i * {a} for i in p[::-1])"),
            3 => format!("(p if {} else s)", self.condition(depth)),
            4 => format!("(({a},) if {} else (1, 2))", self.condition(depth)),
            _ => format!("(1, 2, 3)[:{a} % 3]"),
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let (a, relation) = (self.integer(depth), self.pick(&["<", "==", "!=", "<=", ">", ">="]));
        match (self.roll(8), depth.checked_sub(1)) {
            (4, Some(depth)) => {
                let (operator, other) = (self.pick(&["&&", "or"]), self.condition(depth));
                format!("({a} {relation} 2 {operator} {other})")
            }
            (5, _) => format!("(not {a} % 3)"),
            (6, _) => format!("(0 {relation} {a} < {})", self.integer(depth)),
            (7, _) => format!("(p % 2 == s % 2 or {a})"),
            _ => format!("({a} {relation} {})", self.integer(depth)),
        }
    }
}
