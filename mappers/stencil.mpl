# A 2-D stencil: tiles exchange halos with their four neighbours.
Task * GPU CPU

# A block per node and within it one per processor, shaped by `decompose` to exchange the least halo.
def tile_owner(Task task):
    rank = len(task.ispace)
    nodes = task.machine.decompose(0, task.ispace)
    grid = nodes.decompose(rank, task.ispace / nodes[:rank])
    cell = task.ipoint * grid[:rank] * grid[rank:] / task.ispace
    return grid[*(cell / grid[rank:]), *(cell % grid[rank:])]

IndexTaskMap * tile_owner

Region * * GPU FBMEM

# If the program fills and copies its tiles, `-mapple:set copies=1` does that where each tile is.
copies = 0
IndexTaskMap @copy, @fill tile_owner if copies
