IndexTaskMap placed, ruled block
Region ruled * CPU SYSMEM
Layout ruled * * C_order
