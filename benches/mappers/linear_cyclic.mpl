def deal(Task task):
    m = task.machine.merge(0, 1)
    return m[(task.ipoint[0] * task.ispace[1] + task.ipoint[1]) % m.volume,]

IndexTaskMap * deal
