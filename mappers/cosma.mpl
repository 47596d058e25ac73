# COSMA: the application has already fitted its grid to the matrices, with about one point per
# processor, so the mapper must not reshape it.
Task * GPU CPU

# Number the points with k fastest and hand them out in order, node by node. Points that sum into
# one tile are then neighbours, and the load is even whatever the grid's factors are.
def in_order(Task task):
    point = task.ipoint
    space = task.ispace
    position = sum(point[d] * prod(space[d + 1:]) for d in range(len(space)))
    processors = task.machine.swap(0, 1).merge(0, 1)
    return processors[position * processors.volume / space.volume]

IndexTaskMap * in_order
IndexTaskMap * on_parent_node if task.depth > 1

Region * * GPU FBMEM
Layout * * * C_order

# Each block is read once, so its gathered copy need not stay.
GarbageCollect multiply_block B_blocks, C_blocks
