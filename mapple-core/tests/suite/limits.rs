//! Each limit holds to the unit, on a stack as small as those that Legion gives mappers.

use mapple_core::{Kind, Launch, Machine, Mapper, Policy, Report, TaskFacts, limits};

use crate::agreement::cut;
use crate::support::{gpus, plan, refusal, returning};

/// Loads `source` and maps a launch with it, on a small stack. The error is the rendered report.
fn attempt(source: &str) -> Result<(), String> {
    let map = || -> Result<(), Report> {
        let mapper = Mapper::new(Policy::load("test.mpl", source.as_bytes())?, gpus(2, 4))?;
        let launch = Launch::from_extents(&[300, 300]).unwrap();
        let Some(placed) = mapper.place(&TaskFacts::index("t"), &launch)? else { return Ok(()) };
        placed
            .plan
            .explain(&[0, 0])
            .result
            .map_err(|_| placed.plan.fault("t", &[0, 0]).unwrap())?;
        cut(&placed.plan, &launch).map(drop).map_err(|at| placed.plan.fault("t", &at).unwrap())
    };
    std::thread::scope(|scope| {
        let small = std::thread::Builder::new().stack_size(256 << 10);
        small
            .spawn_scoped(scope, || map().map_err(|report| report.to_string()))
            .unwrap()
            .join()
            .unwrap()
    })
}

#[track_caller]
fn assert_refused(source: &str, words: &str) {
    let report = attempt(source).expect_err("it is over the limit");
    assert!(report.lines().next().unwrap().contains(words) && report.len() < 4000, "{report}");
}

#[track_caller]
fn assert_limit(most: usize, words: &str, source: impl Fn(usize) -> String) {
    attempt(&source(most)).unwrap_or_else(|report| panic!("{report}"));
    assert_refused(&source(most + 1), words);
}

#[test]
fn source() {
    assert_limit(limits::SOURCE_BYTES, "limit of 1 MiB", |bytes| "#".repeat(bytes));
    assert_refused(&"é".repeat(3 << 20), "limit of 1 MiB");
    let widest = format!("\u{feff}{}", "\r\n".repeat(limits::SOURCE_BYTES));
    let bytes: Vec<_> = widest.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(bytes.len() == limits::FILE_BYTES && Policy::load("test.mpl", &bytes).is_ok());
}

#[test]
fn nesting() {
    let shapes = [
        ("(", ")"),
        ("(0 or 1 and 0 < 1 + 1 * ", " if 1 else 1,)[0]"),
        ("abs(", ")"),
        ("(0, 0)[", "]"),
        ("- ", ""),
        ("1 ** ", ""),
        ("[0 | 0 ^ 0 & 0 >> ", "][0]"),
        ("not ", ""),
        ("1 ? ", " : 0"),
        ("0 ? 0 : ", ""),
        ("0 if 0 else ", ""),
        ("sum(0 * ", " for i in s[:1])"),
    ];
    let nested = |(open, close): (&str, &str), depth: usize| {
        returning(&format!("m[0, {}p[0] % 1{}]", open.repeat(depth), close.repeat(depth)))
    };
    for shape in shapes {
        // The two subscripts are levels too.
        assert_limit(limits::NESTING - 2, "limit of 128", |depth| nested(shape, depth));
        assert_refused(&nested(shape, 10_000), "limit of 128");
        // Shallow expressions run on the caller's own stack.
        (0..8).for_each(|depth| attempt(&nested(shape, depth)).unwrap());
    }
    assert_refused(&format!("x = {}", "(".repeat(500_000)), "limit of 128");
}

#[test]
fn nested_blocks() {
    for header in ["if p[0] >= LEVEL", "for i in (1,)"] {
        let nested = |depth: usize| {
            let lines = (1..=depth).map(|level| {
                format!("{}{}:\n", " ".repeat(level), header.replace("LEVEL", &level.to_string()))
            });
            let innermost = format!("{} x = 1", " ".repeat(depth));
            format!(
                "def f(p, s):\n x = 0\n{}{innermost}\n return Machine(GPU)[x, 0]\nIndexTaskMap t f",
                lines.collect::<String>()
            )
        };
        assert_limit(limits::NESTING, "limit of 128", nested);
        (0..8).for_each(|depth| attempt(&nested(depth)).unwrap());
    }
    assert_refused(&format!("x = [0{}]", " for i in [1] if i".repeat(5000)), "limit of 128");
    assert_refused(&format!("print(f'{{{}}}')", "(".repeat(100_000)), "limit of 128");
    assert_limit(limits::TUPLE_DEPTH, "limit of 8", |depth| {
        format!("t = 1\n{}", "t = t, t\n".repeat(depth))
    });
}

#[test]
fn nested_calls() {
    let chain = |length: usize| -> String {
        let links = (0..length).map(|at| format!("\ndef g{}(x):\n  return g{at}(x)", at + 1));
        format!("def g0(x):\n  return x{}\ny = g{length}(1)", links.collect::<String>())
    };
    assert_limit(limits::NESTING - 1, "limit of 128", chain);
    assert_refused(&chain(10_000), "limit of 128");
}

#[test]
fn length_is_not_nesting() {
    let sources = [
        format!("m[0, (p[0] / 99{}) % 4]", " + 1".repeat(20_000)),
        format!("m[0, 1{}]", " and 1 <= 1 <= 1".repeat(10_000)),
        format!(
            "m[0, g(p[0])]\ndef g(x):\n if x < 0: pass{}\n return 0",
            "\n elif x == 7: return 1".repeat(10_000)
        ),
        format!("m{}[0, p[0] / 99]", ".reverse(1)".repeat(20_000)),
    ];
    sources.iter().for_each(|result| attempt(&returning(result)).unwrap());
}

#[test]
fn tuples() {
    let words = "limit of 4096 elements";
    assert_limit(limits::TUPLE_LENGTH, words, |length| format!("t = ({})", "1,".repeat(length)));
    assert_limit(limits::TUPLE_LENGTH, words, |length| format!("t = range({length})"));
    assert_limit(limits::TUPLE_LENGTH, words, |length| {
        format!("t = (*range({length} - 9), *range(9))")
    });
    assert_refused("t = range(9223372036854775807)", words);
    assert_refused(&format!("t = (1,)\n{}", "t = (*t, *t)\n".repeat(60)), words);
}

#[test]
fn dimensions() {
    let words = "limit of 64 dimensions";
    let space = |chain: String| format!("m = Machine(GPU){chain}");
    assert_limit(limits::DIMENSIONS, words, |rank| space(".split(0, 1)".repeat(rank - 2)));
    assert_limit(limits::DIMENSIONS, words, |rank| {
        space(format!(".decompose(1, range({rank} - 1))"))
    });
    assert_refused(&space(".balance_split(0, 9223372036854775807)".into()), words);
    let widest = plan("IndexTaskMap t block", gpus(2, 4), &[2; limits::DIMENSIONS]);
    assert_eq!(cut(&widest, widest.launch()).unwrap().len(), 8);
    assert!(Launch::from_extents(&[1; limits::DIMENSIONS + 1]).is_err());
}

#[test]
fn processors() {
    let refused = Machine::new(1 << 16, &[(Kind::Gpu, (1 << 16) + 1)]).unwrap_err();
    assert!(refused.to_string().contains("limit of 2^32 processors"));
    let plan = plan("IndexTaskMap t block", gpus(1 << 16, 1 << 16), &[1 << 20, 1 << 20]);
    let last = plan.target(plan.owner(&plan.launch().upper())).unwrap();
    assert_eq!(last.to_string(), "GPU 65535 on node 65535");
}

#[test]
fn launches_fit_in_64_bits() {
    assert!(Launch::new(&[i64::MIN], &[1]).is_ok() && Launch::new(&[i64::MAX - 1], &[1]).is_ok());
    for (origin, extent) in [(i64::MIN, 0), (i64::MAX, 1), (0, -1)] {
        assert!(Launch::new(&[origin], &[extent]).is_err());
    }
}

#[test]
fn operations() {
    let words = "limit of 1,000,000 operations";
    let doubling = (0..60).map(|at| format!("def g{}(x):\n  return g{at}(x) + g{at}(x)\n", at + 1));
    assert_refused(&format!("def g0(x):\n  return x\n{}", doubling.collect::<String>()), words);

    assert_refused("t = range(4000)\nfor i in t:\n  for j in t:\n    for k in t: pass", words);
    assert_refused("t = range(4000)\nx = any(0 for i in t for j in t for k in t)", words);

    let looping = |turns| format!("sum(sum(range(4000)) * 0 for i in range({turns}))");
    attempt(&returning(&format!("m[0, {}]", looping(120)))).unwrap();
    assert_refused(&returning(&format!("m[0, {}]", looping(130))), words);
    assert_refused(&format!("x = {}", looping(4000)), words);
    assert_refused(
        &format!("x = 0\n{}", format!("x = x + {}\n", looping(120)).repeat(1000)),
        "limit of 3,000,000 operations",
    );
}

/// The limit is on one point's path, so a plan counts the sides of a conditional apart.
#[test]
fn operations_on_one_side_of_a_conditional() {
    let looping = |turns| format!("sum(sum(range(4000)) * 0 for i in range({turns}))");
    let (heavy, half) = (looping(130), looping(70));
    let cases = [
        (format!("{half} if p[0] else {half}"), [false, false, false]),
        (format!("{heavy} if p[0] == 1 else 0"), [false, true, false]),
        (format!("({half} if p[0] else 0) + ({half} if p[0] < 2 else 0)"), [false, true, false]),
    ];
    for (index, faults) in cases {
        let plan = plan(&returning(&format!("m[0, {index}]")), gpus(2, 4), &[3]);
        for (point, is_fault) in plan.launch().points().zip(faults) {
            assert_eq!(plan.owner(&point).is_fault(), is_fault);
            assert_eq!(plan.evaluate(&point).result.is_err(), is_fault);
        }
    }
}

#[test]
fn selector_pairs() {
    let names = |count| (0..count).map(|at| format!("n{at}")).collect::<Vec<_>>().join(",");
    assert_refused(&format!("GarbageCollect {} {}", names(1000), names(501)), "limit of 500000");
}

#[test]
fn a_long_report_counts_what_it_leaves_out() {
    let text = refusal(&"IndexTaskMap t nothing\n".repeat(1000)).to_string();
    assert_eq!(text.matches("error:").count(), limits::DIAGNOSTICS);
    assert!(text.ends_with("test.mpl: 900 more not shown\n"));
}
