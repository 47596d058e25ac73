depth = 1
shape = (1, 1)
parts = table("parts")
Region reader * CPU SYSMEM
GarbageCollect reader *
