def tile_owner(Task task):
    nodes = task.machine.decompose(0, task.ispace)
    grid = nodes.decompose(2, task.ispace / nodes[:2])
    return grid[*(task.ipoint * grid[:2] / task.ispace), *(task.ipoint % grid[2:])]

IndexTaskMap block, placed, ruled block
IndexTaskMap cannon tile_owner
Region ruled * CPU SYSMEM
Layout ruled * * C_order
