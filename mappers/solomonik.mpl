# Solomonik's 2.5-D algorithm: each layer of a 3-D grid gets a copy of B and C, runs its share of
# Cannon's shifts, and is summed with the other layers at the end.
Task * GPU CPU

# Cut the launch into a block per node, and each node's block into a block per processor.
def layer_owner(Task task):
    rank = len(task.ispace)
    nodes = task.machine.decompose(0, task.ispace)
    grid = nodes.decompose(rank, task.ispace / nodes[:rank])
    cell = task.ipoint * grid[:rank] * grid[rank:] / task.ispace
    return grid[*(cell / grid[rank:]), *(cell % grid[rank:])]

IndexTaskMap * layer_owner
IndexTaskMap * on_parent_node if task.depth > 1

Region * * GPU FBMEM
Layout * * * C_order

# The copies already take the spare memory, so hold only the shifted tiles of the current step.
GarbageCollect systolic B_shifted, C_shifted
Backpressure systolic 1
