# Cannon's algorithm: each point of `tiles` owns a tile of the result and launches one `systolic`
# task per shift. Runs on GPUs where there are some, and on CPUs otherwise.
Task * GPU CPU

# Each node takes a block of tiles, so most shifts stay inside it, and deals them to its processors.
def tile_owner(Task task):
    rank = len(task.ispace)
    nodes = task.machine.decompose(0, task.ispace)
    grid = nodes.decompose(rank, task.ispace / nodes[:rank])
    node = task.ipoint * grid[:rank] / task.ispace
    return grid[*node, *(task.ipoint % grid[rank:])]

# A tile's steps run where the tile is.
def beside_parent(Task task):
    m = task.machine
    return m[*task.parent.processor(m)]

IndexTaskMap * tile_owner
IndexTaskMap * on_parent_node if task.depth > 1
SingleTaskMap systolic beside_parent

Region * * GPU FBMEM
Layout * * * C_order

# Hold only the tiles of B and C that the current step needs.
GarbageCollect systolic *
Backpressure systolic 1
