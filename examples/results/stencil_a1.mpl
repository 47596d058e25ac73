# The baseline for mappers/stencil.mpl: the paper's Algorithm A1 ignores the launch's shape.
Task * GPU CPU

def tile_owner(Task task):
    grid = task.machine.balance_split(0, 2).balance_split(2, 2)
    cell = task.ipoint * grid[:2] * grid[2:] / task.ispace
    return grid[*(cell / grid[2:]), *(cell % grid[2:])]

IndexTaskMap * tile_owner

Region * * GPU FBMEM
