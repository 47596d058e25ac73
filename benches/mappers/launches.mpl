def tile_owner(Task task):
    nodes = task.machine.decompose(0, task.ispace)
    grid = nodes.decompose(2, task.ispace / nodes[:2])
    return grid[*(task.ipoint * grid[:2] / task.ispace), *(task.ipoint % grid[2:])]

IndexTaskMap block block
IndexTaskMap cannon tile_owner
