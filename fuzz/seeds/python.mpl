"""Blocks, settings and tables."""
depth = choice(2, 1, 4)
parts = table("a")
if Machine(OMP).volume: w = [1, 1]
else: w = [depth, 1]
def mix(p: tuple[int, ...], scale=1) -> int:
    z, *rest = p
    for n, (a, b) in enumerate(zip(rest, p), start=1):
        if a in (0, 2): continue
        elif a > b: break
        z ^= a << n | ~b & 0xf
    assert z < 1_000, f"{z} is large"
    return z ** 2 * scale + sum(x for x in p if x & 1)
def f(task: Task):
    if any(x > 1 for x in task.ipoint):
        return weighted_block(task, w)
    return task.machine[divmod(parts[mix(task.ipoint, scale=task.tag + 1) % len(parts)] % 8, 4)]
def rank(p, s):
    return -sum(p)
Priority t rank if task.tag == 0
Backpressure t depth
ControlReplicate t on Machine(CPU).slice(0, 1, 1)
IndexTaskMap @copy, t f
