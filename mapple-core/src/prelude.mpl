# Functions that every mapper can use or shadow. Those that start with `_` are private.

def block(Task task):
    grid = _grid(task)
    return grid[*(task.ipoint * grid.size / task.ispace)]

def cyclic(Task task):
    return block_cyclic_by(task, 1)

def block_cyclic(Task task):
    return block_cyclic_by(task, 2)

def block_cyclic_by(Task task, width):
    grid = _grid(task)
    return grid[*(task.ipoint / width % grid.size)]

def hierarchical_block(Task task):
    rank = task.ispace.len
    by_node = task.machine.decompose(0, task.ispace)
    nodes = by_node[:rank]
    grid = by_node.decompose(rank, (task.ispace + nodes - 1) / nodes)
    within = grid[rank:]
    part = task.ipoint * nodes * within / task.ispace
    return grid[*(part / within), *(part % within)]

# The swap keeps a node's processors next to each other in the grid.
def _grid(Task task):
    return task.machine.swap(0, 1).merge(0, 1).decompose(0, task.ispace)
