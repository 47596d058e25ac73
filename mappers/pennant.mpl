# Pennant, as written in Regent in Legion's language/examples/pennant.rg. The names below come from
# that source; this mapper has not been run on the application.
#
# Tasks without a GPU variant, such as calc_global_dt and initialize_topology, fall to the CPU.
Task * GPU CPU

# Every launch puts a piece of the mesh on the same processor.
IndexTaskMap * block

# Zones, sides and private points belong to one piece.
Region * * GPU FBMEM

# Points on the borders between pieces are read by each, and sum_point_mass and sum_point_force
# reduce into them. In zero-copy memory the GPUs of a node all reach one copy.
Region * rp_all_shared_p, rp_all_ghost_p GPU ZCMEM

# There is no Layout rule, because Regent's variants demand their own layout.
