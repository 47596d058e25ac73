# PUMMA: panels of B are broadcast along the grid's rows from a rotating source, while panels of C
# roll up its columns.
Task * GPU CPU

# A compact block of the grid per node, so that only the panels at its edges leave it.
IndexTaskMap * hierarchical_block
IndexTaskMap * on_parent_node if task.depth > 1

Region * * GPU FBMEM
Layout * * * C_order

# Two steps in flight let the next panels roll in during the current multiplication.
GarbageCollect multiply_panels B_panels, C_panels
Backpressure multiply_panels 2
