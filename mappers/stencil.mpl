# A 2-D stencil: tiles exchange halos with their four neighbours.
Task * GPU CPU

# A block of tiles per node, and within it a block per processor. `decompose` shapes the blocks to
# the launch, so that the least halo crosses between them at any aspect ratio.
def tile_owner(Task task):
    nodes = task.machine.decompose(0, task.ispace)
    grid = nodes.decompose(2, task.ispace / nodes[:2])
    cell = task.ipoint * grid[:2] * grid[2:] / task.ispace
    return grid[*(cell / grid[2:]), *(cell % grid[2:])]

IndexTaskMap * tile_owner

Region * * GPU FBMEM
