# Pennant: the C++ one of StanfordLegion/pennant-legion, or with `-mapple:set regent=1` Legion's
# language/examples/pennant.rg.
regent = 0

# Tasks without a GPU variant, such as those that choose the time step, fall to the CPU.
Task * GPU CPU

# Every launch puts a piece of the mesh on the same processor, and so do its copies and fills.
IndexTaskMap * block
IndexTaskMap @copy, @fill, @partition block if not regent

# The C++ program's single tasks stay on one node, as under its own mapper. When DefaultMapper
# spreads them over the ranks, Legion 25.12 aborts with "invalid event handle".
def first_node(Task task):
    return task.machine[0, *]

SingleTaskMap * first_node if not regent

# Zones, sides and private points belong to one piece.
Region * * GPU FBMEM

# Points on the borders between pieces are read by each, and the corners' masses and forces are
# summed into them. In zero-copy memory the GPUs of a node all reach one copy.
Region * lppshr, lppmstr GPU ZCMEM if not regent
Region * rp_all_shared_p, rp_all_ghost_p GPU ZCMEM if regent
