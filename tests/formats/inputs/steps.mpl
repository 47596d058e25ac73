IndexTaskMap write block
Region write * CPU RDMEM
Layout write * * AOS
GarbageCollect read *
Priority write 3
