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

def host_block(Task task):
    return host_block_by(task, task.ipoint, task.ispace, halo=task.ispace * 0 + 1)

def host_block_by(Task task, point, space, halo):
    rank = len(space)
    by_host = task.machine.by_host().decompose(0, space, halo=halo)
    hosts = by_host[:rank]
    by_node = by_host.decompose(rank, (space + hosts - 1) / hosts, halo=halo)
    nodes = by_node[rank:2 * rank]
    grid = by_node.decompose(2 * rank, (space + hosts * nodes - 1) / (hosts * nodes), halo=halo)
    within = grid[2 * rank:]
    part = point * hosts * nodes * within / space
    return grid[*(part / within / nodes), *(part / within % nodes), *(part % within)]

def morton(Task task):
    point, space = task.ipoint, task.ispace
    before, outer = 0, space
    for bit in _bits(space):
        inner = _sides(point, space, bit)
        for d in range(len(space)):
            lower_half = prod(inner[:d]) * prod(outer[d + 1:]) << bit
            before += (point[d] >> bit & 1) * lower_half
        outer = inner
    return _in_runs(task, before)

# Each entry of `turns` is twice a dimension, plus one if the curve is mirrored in it.
def hilbert(Task task):
    point, space = task.ipoint, task.ispace
    dimensions = range(len(space))
    before, is_later, sides, turns = 0, 0, space, 2 * dimensions
    for bit in _bits(space):
        inner = _sides(point, space, bit)
        halves = point >> bit & 1
        digits = [halves[turn >> 1] ^ turn & 1 for turn in turns]
        for turn, digit in zip(turns, digits):
            whole = prod(sides)
            sides = [inner[d] if d == turn >> 1 else sides[d] for d in dimensions]
            is_later ^= digit
            before += is_later * (whole - prod(sides))
        sides = inner
        for d, digit in enumerate(digits):
            if digit:
                turns = turns[0] ^ 1, *turns[1:]
            elif d > 0:
                turns = turns[d], *turns[1:d], turns[0], *turns[d + 1:]
    return _in_runs(task, before)

def weighted_block(Task task, weights):
    nodes, whole = task.machine.size[0], sum(weights)
    assert len(weights) == nodes, f"there are {len(weights)} weights for {nodes} nodes"
    assert min(weights) >= 0 and whole > 0, "a weight is negative, or all are 0"
    row, *others = task.ipoint
    rows, *extents = task.ispace
    node, first, end, so_far = 0, 0, rows, 0
    for weight in weights:
        so_far += weight
        bound = (so_far * rows + whole - 1) / whole
        if row >= bound:
            node, first = node + 1, bound
        else:
            end = min(end, bound)
    grid = task.machine.decompose(1, ((rows + nodes - 1) / nodes, *extents))
    return grid[node, *((row - first, *others) * grid[1:] / (end - first, *extents))]

def from_table(Task task, parts):
    points = prod(task.ispace)
    assert len(parts) >= points, f"the table has {len(parts)} entries for {points} points"
    number, line = _number(task), _line(task)
    if max(parts) < line.volume:
        return line[parts[number]]
    return line[parts[number] * line.volume / (max(parts) + 1)]

# The turn within each run keeps apart the children of parents that lie evenly or side by side.
def on_parent_node(Task task):
    processors, points = task.machine.size[1], prod(task.ispace)
    run = processors / points if processors % points == 0 else 1
    place = (task.parent.index + _number(task) * processors / points) % processors
    turn = _number(task) * gcd(run, points) / points
    return task.machine[task.parent.node, place - place % run + (place + turn) % run]

# The point's place in the launch, last dimension fastest.
def _number(Task task):
    number = 0
    for at, extent in zip(task.ipoint, task.ispace):
        number = number * extent + at
    return number

# The bits of a coordinate, highest first.
def _bits(space):
    return reversed(range((max(space) - 1).bit_length()))

# The aligned cube of side `2 ** bit` around the point, less what lies outside the launch.
def _sides(point, space, bit):
    return min(1 << bit, space - (point >> bit << bit))

# Cuts a curve into equal runs; `before` points come before this one on it.
def _in_runs(Task task, before):
    line = _line(task)
    return line[before * line.volume / prod(task.ispace)]

def _grid(Task task):
    return _line(task).decompose(0, task.ispace)

# The swap keeps a node's processors next to each other.
def _line(Task task):
    return task.machine.swap(0, 1).merge(0, 1)
