m = Machine(GPU).split(1, 2).swap(1, 2)
row = Machine(CPU).merge(0, 1).reverse(0).slice(0, 1, 4)
print("{} and {}", m, row[:])
def at(Tuple p, int i):
    return p[i % len(p)] if 0 <= i < 3 and not p == () else -1
def f(Task task):
    p = tuple(at(task.ipoint, i) + task.origin[0] for i in range(3))
    g = task.machine.decompose(1, task.ispace[:2], halo=(1, 2), transpose=(0,))
    return p[0] > 1 ? g[*p % g.size] : m[task.parent.processor(m)[0], abs(min(p)) // 2, *]
Region t*,"a b" 0,region GPU FBMEM ZCMEM
Layout * * * AOS Align>=8
IndexTaskMap t f
