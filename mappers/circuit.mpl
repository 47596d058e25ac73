# A circuit simulation: each piece has wires and private, shared and ghost nodes.
Task * GPU CPU

# Every launch puts a piece on the same processor, so its wires and private nodes never move.
IndexTaskMap * block

Region * * GPU FBMEM

# Several pieces use these nodes. In zero-copy memory the GPUs of a node all reach one copy.
Region * shared, ghost GPU ZCMEM
