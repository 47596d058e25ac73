# Diagonals above the main one, and blocks of rows below it.
def by_side(Task task):
    m = task.machine
    row = task.ipoint[0]
    column = task.ipoint[1]
    above = m[(row + column) % m[0], row % m[1]]
    below = m[row * m[0] / task.ispace[0], (row + column) % m[1]]
    return above if row < column else below

IndexTaskMap * by_side
