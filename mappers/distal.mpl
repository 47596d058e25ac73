# DISTAL's own six multiplications, whose tasks are all called task_N. The files that are named after
# the algorithms are for the programs in examples/.
Task * GPU CPU

# A matrix is laid out on one face of the grid that multiplies it. Cutting the whole grid, and not
# just that face, leaves each tile on a node that needs it.
def grid_owner(Task task):
    rank = len(task.ispace)
    whole = tuple(extent if extent > 1 else max(task.ispace) for extent in task.ispace)
    nodes = task.machine.decompose(0, whole)
    grid = nodes.decompose(rank, whole / nodes[:rank])
    cell = task.ipoint * grid[:rank] * grid[rank:] / whole
    return grid[*(cell / grid[rank:]), *(cell % grid[rank:])]

IndexTaskMap * grid_owner
IndexTaskMap * on_parent_node if task.depth > 1
SingleTaskMap * on_parent_node

# Its kernels count on this order, and on an instance for each point that reduces.
Region * * GPU FBMEM
Layout * * * C_order Exact Private Collect==0
