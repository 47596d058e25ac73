# SUMMA: at each step a panel of B is broadcast along the grid's rows, and one of C down its columns.
Task * GPU CPU

# A compact block of the grid per node, so that a panel enters each node for several points at once.
IndexTaskMap * hierarchical_block
IndexTaskMap * on_parent_node if task.depth > 1

Region * * GPU FBMEM
Layout * * * C_order

# Broadcasts do not wait for earlier steps, so unthrottled they would bring in every panel at once.
GarbageCollect multiply_panels B_panels, C_panels
Backpressure multiply_panels 1
