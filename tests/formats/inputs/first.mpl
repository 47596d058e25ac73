depth = 1
shape = (1, 1)
parts = table("parts")
def listed(Task task):
    return from_table(task, parts)
Task * CPU
IndexTaskMap step listed
IndexTaskMap @copy block
Region step * CPU RDMEM
Region @copy 1 CPU RDMEM
Layout step,@copy * * AOS
Backpressure step depth
Priority step 3
LoadBalance step
ControlReplicate main
