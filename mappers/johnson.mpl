# Johnson's algorithm: point (i, j, k) of a cube multiplies one pair of blocks, summed along k.
Task * GPU CPU

# Arrange all processors as a cube. A node's processors are neighbours along k first, so that as
# much of each sum as possible stays inside one node.
def cube_owner(Task task):
    point, space = reversed(task.ipoint), reversed(task.ispace)
    processors = task.machine.swap(0, 1).merge(0, 1)
    cube = processors.decompose(0, space)
    return cube[*(point * cube.size / space)]

IndexTaskMap * cube_owner
IndexTaskMap * on_parent_node if task.depth > 1

Region * * GPU FBMEM
Layout * * * C_order
