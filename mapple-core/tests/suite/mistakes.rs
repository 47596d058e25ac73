//! What a newcomer gets wrong, and what they are told. `INSTA_UPDATE=always` rewrites the snapshots.

use mapple_core::{Launch, Mapper, Policy, Report, TaskFacts};

use crate::support::cluster;

/// The first report from loading a file and mapping a 4x4 launch of `tiles` with it.
fn complaint(source: &str) -> Result<Report, Report> {
    let policy = Policy::load("my.mpl", source.as_bytes())?;
    let mapper = Mapper::new(policy.clone(), cluster())?;
    let launch = Launch::from_extents(&[4, 4]).unwrap();
    let task = TaskFacts { variants: cluster().kinds(), ..TaskFacts::index("tiles") };
    mapper.kind(&task, &policy.rules_for(task.name))?;
    let plan = mapper.place(&task, &launch)?.map(|placement| placement.plan);
    let fault = plan.and_then(|plan| launch.points().find_map(|at| plan.fault(task.name, &at)));
    Ok(fault.unwrap_or_else(|| policy.warnings().clone()))
}

/// A mistake gets exactly one message, so that none of its echoes misleads.
fn transcript<S: AsRef<str>>(mistakes: &[(&str, S)]) -> String {
    let entry = |(title, source): &(&str, S)| {
        let (Ok(report) | Err(report)) = complaint(source.as_ref());
        assert_eq!(report.diagnostics.len(), 1, "{title}:\n{report}");
        format!("== {title}\n{report}")
    };
    mistakes.iter().map(entry).collect::<Vec<_>>().join("\n")
}

/// Each mistake is the body of a mapping function.
fn in_function(bodies: &[(&str, &str)]) -> String {
    let file = |body: &str| {
        let body = body.replace('\n', "\n    ");
        format!("m = Machine(GPU)\ndef f(Task task):\n    {body}\nIndexTaskMap tiles f\n")
    };
    transcript(&bodies.iter().map(|(title, body)| (*title, file(body))).collect::<Vec<_>>())
}

#[test]
fn rules() {
    let told = transcript(&[
        ("misspelt keyword", "IndexTaskmapp tiles block"),
        ("keyword in two words", "Index TaskMap tiles block"),
        ("misspelt kind", "Task tiles GUP"),
        ("Realm's name for a kind", "Task tiles TOC_PROC"),
        ("no kind", "Task tiles"),
        ("tasks without commas", "Task tiles halo GPU"),
        ("kind that the machine lacks", "Task tiles OMP"),
        ("misspelt memory", "Region tiles * GPU FBMEN"),
        ("Realm's name for a memory", "Region tiles * GPU GPU_FB_MEM"),
        ("no region", "Region tiles GPU FBMEM"),
        ("no kind before the memory", "Region tiles * FBMEM"),
        ("several kinds in a region rule", "Region tiles * GPU,CPU ZCMEM"),
        ("negative region index", "GarbageCollect tiles -1"),
        ("misspelt constraint", "Layout * * * Corder"),
        ("opposite constraints", "Layout * * * SOA AOS"),
        ("alignment with one equals sign", "Layout * * * Align=64"),
        ("alignment without a relation", "Layout * * * Align 64"),
        ("alignment that is no power of two", "Layout * * * Align==48"),
        ("conflicting rules", "Task tiles GPU\nTask tiles CPU"),
        ("misspelt function", "IndexTaskMap tiles blok"),
        ("function never defined", "IndexTaskMap tiles diagonal"),
        ("function called in the rule", "IndexTaskMap tiles block_cyclic_by(4)"),
        ("function before the task", "IndexTaskMap block tiles"),
        ("two mapping functions", "IndexTaskMap tiles block cyclic"),
        ("backpressure of zero", "Backpressure tiles 0"),
        ("priority as a word", "Priority tiles high"),
        ("priority out of range", "n = 2000000000\nPriority tiles n"),
        ("limit from a function", "def f(t):\n    return 1\nBackpressure tiles f"),
        ("misspelt operation", "IndexTaskMap @cpy block"),
        ("operation as a region", "Region tiles @copy GPU FBMEM"),
        ("kind for an operation", "Task @copy GPU"),
        ("memory for a fill", "Region @fill * * SYSMEM"),
        ("condition on the point", "Priority tiles 1 if task.ipoint[0] == 0"),
        ("condition before the number", "Priority tiles if task.tag == 1"),
        ("same condition twice", "Priority * 1 if task.tag == 1\nPriority * 2 if task.tag==1"),
        ("replicas on a number", "ControlReplicate tiles on 2"),
        ("replicas on no processors", "ControlReplicate tiles on Machine(OMP)"),
        ("rule with a colon", "Task tiles: GPU"),
        ("comma at the end", "Task tiles GPU,"),
        ("template name without quotes", "Task gemm<float> GPU"),
        ("C++ comment", "// GPUs first\nTask * GPU"),
        ("C++ comment after a rule", "Task * GPU // first"),
        ("pasted quotes", "Task “tiles” GPU"),
        ("pasted asterisk", "Task ∗ GPU"),
        ("quote left open", "Task \"tiles GPU"),
    ]);
    insta::assert_snapshot!(told);
}

#[test]
fn definitions() {
    let told = transcript(&[
        ("no colon", "def f(Task task)\n    return block(task)"),
        ("default before a plain parameter", "def f(width=2, task):\n    return 0"),
        ("any number of arguments", "def f(*sizes):\n    return 0"),
        ("misspelt parameter", "def f(a, width=2):\n    return 0\nx = f(1, widht=3)"),
        ("argument left out", "def f(a, width=2):\n    return 0\nx = f(width=3)"),
        ("rule in a block", "if Machine(GPU).volume > 0:\n    Task * GPU"),
        ("choice in an expression", "n = 2 * choice(1, 2)"),
        ("choice from the machine", "n = choice(1, Machine(GPU).volume)"),
        ("table without quotes", "n = 1\nparts = table(n)"),
        ("docstring left open", "\"\"\"Blocks.\nIndexTaskMap * block"),
        ("classic block", "def f(t) {\n  if (1) return 0;\n  return 1;\n}"),
        ("misspelt type", "def f(Tupel point, Tuple space):\n    return 0"),
        ("body not indented", "def f(Task task):\nreturn block(task)"),
        ("no return", "def f(Task task):\n    p = task.ipoint"),
        ("one tuple parameter", "def f(Tuple point):\n    return 0\nIndexTaskMap tiles f"),
        (
            "untyped point parameter",
            "def f(p):\n    return Machine(GPU)[p[0], 0]\nIndexTaskMap * f",
        ),
        ("defined twice", "def f(t):\n    return 0\ndef f(t):\n    return 1"),
        ("recursion", "def f(n):\n    return f(n - 1)"),
        ("indented rule", "def f(task):\n    return block(task)\n    IndexTaskMap tiles f"),
        ("global read too early", "n = m.volume\nm = Machine(GPU)"),
        ("global assigned twice", "m = Machine(GPU)\nm = Machine(CPU)"),
        ("task at the top level", "m = task.machine"),
        ("import", "import math"),
        ("both kinds of function", "def f(t):\n    return 0\ndef g(t) { return 1; }"),
        ("classic rule without its semicolon", "Task * GPU;\nTask a CPU\nTask b CPU;"),
        ("classic value without its semicolon", "def f(t) {\n  a = 1\n  return a;\n}"),
        ("classic brace left open", "def f(t) {\n  return 1;\n"),
        ("classic brace too many", "def f(t) {\n  return 1;\n}}"),
        ("classic block comment", "/* GPUs first */\nTask * GPU;"),
    ]);
    insta::assert_snapshot!(told);
}

#[test]
fn expressions() {
    let told = in_function(&[
        ("while loop", "x = 9\nwhile x > 1:\n    x /= 2\n    y = x\nreturn m[y, 0]"),
        ("if without its colon", "if task.ipoint[0] < 2\n    return m[0, 0]\nreturn m[1, 0]"),
        ("else if", "if 1:\n    return m[0, 0]\nelse if 2:\n    return m[1, 0]"),
        ("else out of line", "if 1:\n    x = 0\n    else:\n        x = 1\nreturn m[x, 0]"),
        ("block not indented", "if 1:\nreturn m[0, 0]"),
        ("block out of line", "if 1:\n    x = 0\n  x = 1\nreturn m[x, 0]"),
        ("C's loop", "for (i = 0, i < 2):\n    x = i\nreturn m[x, 0]"),
        ("break outside a loop", "break\nreturn m[0, 0]"),
        ("exception", "try:\n    x = 1 / 0\nexcept:\n    x = 0\nreturn m[x, 0]"),
        ("lambda", "g = lambda x: x\nreturn m[0, 0]"),
        ("square root", "return m[sqrt(1), 0]"),
        ("module", "return m[math.gcd(1, 2), 0]"),
        ("appending", "t = []\nt.append(0)\nreturn m[0, 0]"),
        ("lists joined", "t = [0] + [0]\nreturn m[t[0], 0]"),
        ("dictionary", "t = {0: 1}\nreturn m[0, 0]"),
        ("forgotten return", "m[0, 0]"),
        ("changing the point", "task.ipoint[0] = 1\nreturn m[0, 0]"),
        ("typed variable", "int x = 0\nreturn m[x, 0]"),
        ("misspelt variable", "node = 0\nreturn m[nodes, 0]"),
        ("misspelt attribute", "return m[task.point[0], 0]"),
        ("NumPy's shape", "return m[m.shape[0] - 1, 0]"),
        ("attribute called", "return m[m.size()[0] - 1, 0]"),
        ("misspelt method", "return m.marge(0, 1)[0]"),
        ("too few arguments", "return m.split(2)[0, 0, 0]"),
        ("misspelt named argument", "return m.decompose(0, (4,), halos=(1,))[0, 0]"),
        ("quoted kind", "return Machine(\"GPU\")[0, 0]"),
        ("machine without a kind", "return Machine()[0, 0]"),
        ("machine in lower case", "return machine(GPU)[0, 0]"),
        ("round brackets to index", "return m(0, 0)"),
        ("bracket left open", "return m[(1 + 0, 0]"),
        ("fraction", "return m[task.ipoint[0] * 0.5, 0]"),
        ("no else", "return m[0, 0] if task.ipoint[0] < 2"),
        ("one equals sign", "return m[0, 0] if task.ipoint[0] = 0 else m[1, 0]"),
        ("NumPy's whole dimension", "return m[0, :]"),
        ("text with too few places", "print(\"at {}\", 1, 2)\nreturn m[0, 0]"),
        ("pasted minus", "return m[1 − 1, 0]"),
    ]);
    insta::assert_snapshot!(told);
}

#[test]
fn evaluation() {
    let told = in_function(&[
        ("index out of range", "return m[task.ipoint[0], 0]"),
        ("launch of a lower rank", "return m[task.ipoint[2], 0]"),
        ("too many indices", "return m.merge(0, 1)[*task.ipoint]"),
        ("one index for two dimensions", "return m[0]"),
        ("indexed twice", "return m[0][1]"),
        ("index returned", "return task.ipoint % m.size"),
        ("space returned", "return m"),
        ("tuple as one index", "return m[task.ipoint % 2, 0]"),
        ("tuples of different lengths", "return m[task.ipoint % m.merge(0, 1).size]"),
        ("space in arithmetic", "return m[task.ipoint * m / task.ispace]"),
        ("division by zero", "return m[task.ipoint[0] / (task.ispace[0] / 8), 0]"),
        ("overflow", "return m[9223372036854775807 * task.ispace[0] % 2, 0]"),
        ("split by no divisor", "return m.split(1, 3)[0, 0, 0]"),
        ("dimensions counted from one", "return m.merge(1, 2)[0]"),
        ("slice with its end excluded", "return m.slice(1, 0, 4)[0, 0]"),
        ("one-tuple without its comma", "return m.decompose(0, (4, 4), transpose=(1))[0, 0, 0]"),
        ("halo of the wrong length", "return m.decompose(0, (4, 4), halo=(1,))[0, 0, 0]"),
        ("set across nodes", "return m[*, 0]"),
        ("kind that the machine lacks", "return Machine(OMP)[0, 0]"),
        ("point passed for the task", "return block(task.ipoint)"),
        ("two results", "return 0, 1"),
        ("unpacking a launch of another rank", "i, j, k = task.ipoint\nreturn m[0, 0]"),
        ("no return on one way", "if task.ipoint[0] < 2:\n    return m[0, 0]"),
        ("variable assigned on one way", "if task.ipoint[0] < 2:\n    x = 0\nreturn m[x, 0]"),
        (
            "assertion",
            "assert len(task.ispace) == 3, f\"{task.ispace} is no cube\"\nreturn m[0, 0]",
        ),
        ("tuples ordered", "return m[task.ipoint < task.ispace, 0]"),
    ]);
    insta::assert_snapshot!(told);
}
