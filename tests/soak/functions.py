"""The mapping functions that random files choose from. Each suits any launch and machine."""

PRELUDE = ("block", "cyclic", "block_cyclic", "hierarchical_block")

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
}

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
