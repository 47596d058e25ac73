"""Compares cuPyNumeric with NumPy, and prints a line for each operation that its arguments name."""

import sys

import cupynumeric
import numpy

SIDE = 600
generator = numpy.random.default_rng(1)
first, second = generator.random((2, SIDE, SIDE))
definite = first @ first.T + SIDE * numpy.eye(SIDE)
places = generator.integers(0, SIDE, 2 * SIDE)

OPERATIONS = {
    "arithmetic": lambda np, a, b: 0.5 * a + 0.25 * b.T * np.sin(a),
    "reductions": lambda np, a, b: a.sum(axis=0) + b.max(axis=1) + a.sum(),
    "products": lambda np, a, b: a @ b + a.dot(b[0]) + a.dot(b[0]),
    "solve": lambda np, a, b: np.linalg.solve(np.array(definite), b),
    "cholesky": lambda np, a, b: np.linalg.cholesky(np.array(definite)),
    "sort": lambda np, a, b: np.sort(a, axis=1) + np.sort(b.ravel()).reshape(SIDE, SIDE),
    "slices": lambda np, a, b: a[1:-1:1, 2:] + b[2:, :-2].T,
    "masks": lambda np, a, b: a[b > 0.5],
    "gather": lambda np, a, b: a[np.array(places), 3],
}

for name in sys.argv[1:] or OPERATIONS:
    results = [
        OPERATIONS[name](np, np.array(first), np.array(second)) for np in (cupynumeric, numpy)
    ]
    is_right = numpy.allclose(numpy.asarray(results[0]), results[1])
    print(name, "right" if is_right else "WRONG", flush=True)
