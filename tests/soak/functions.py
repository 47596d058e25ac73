"""The mapping functions that random files choose from. Each suits any launch and machine."""

PRELUDE = ("block", "cyclic", "block_cyclic", "hierarchical_block", "morton", "hilbert")

FUNCTIONS = {
    "first": """def first(Task task):
    return task.machine[0, 0]""",
    "last": """def last(Task task):
    m = task.machine
    return m[m.size[0] - 1, m.size[1] - 1]""",
    "backwards": """def backwards(Task task):
    m = task.machine.merge(0, 1).reverse(0)
    return m[sum(task.ipoint) % m.volume]""",
    "any_of_node": """def any_of_node(Task task):
    m = task.machine
    return m[(task.ipoint[0] + 1) % m.size[0], *]""",
    "on_cpus": """def on_cpus(Tuple point, Tuple space):
    m = Machine(CPU).merge(0, 1)
    return m[(point[-1] + 1) % m.volume]""",
    "by_origin": """def by_origin(Task task):
    return task.machine[task.origin[0] % task.machine.size[0], 0]""",
    "gray": """def gray(task: Task, shift=1):
    m = task.machine.merge(0, 1)
    number = 0
    for axis, at in enumerate(task.ipoint):
        number += at << axis
    if number & 1:
        return m[(number ^ number >> shift) % m.volume]
    return m[number**2 % m.volume]""",
    "uneven": """def uneven(task: Task):
    return weighted_block(task, [1 + 2 * node for node in range(task.machine.size[0])])""",
    "listed": """parts = table("parts.txt")
def listed(task: Task):
    if prod(task.ispace) > len(parts):
        return block(task)
    return from_table(task, parts)""",
}
TABLE_NAME, TABLE = "parts.txt", "part\n5\n0\n3\n3\n1\n"
GLOBALS = {"depth": "depth = choice(1, 2)"}

# For the `operations` feature. `by_color` needs a single task whose first region is a subregion.
PRIORITIES = {
    "wavefront": """def wavefront(Task task):
    return task.tag - sum(task.ipoint)""",
}
BY_COLOR = {
    "by_color": """def by_color(Task task):
    m = task.machine.merge(0, 1)
    return m[sum(task.color(0)) % m.volume]""",
}
