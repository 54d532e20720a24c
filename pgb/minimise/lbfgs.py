"""L-BFGS, preconditioned by H₀ = (G″ + typical F″)⁻¹ on the constraint set, with the exact line search.

In the compact form of Byrd, Nocedal and Schnabel (Math. Program. 63 (1994) 129), only the steps s and the vectors
H₀y are kept, and all their inner products follow from products with the gradient. So an iteration takes two
reductions: one for those, and one for the line.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from pgb.minimise.aabpg import aa_bpg
from pgb.minimise.problem import Iterate, Problem, residual

MEMORY = 4  # with exact line searches, more pairs seldom save iterations


def lbfgs(problem: Problem, tolerance: float, kernel: str = "quadratic", memory: int = MEMORY) -> Iterator[Iterate]:
    """The start, then each iteration. AA-BPG, with this kernel, takes over if a direction fails to descend."""
    size = yield from _iterate(problem, tolerance, memory)
    if size > tolerance:
        fallback = aa_bpg(problem, tolerance, kernel)
        next(fallback)
        yield from fallback


def _iterate(problem: Problem, tolerance: float, memory: int) -> Generator[Iterate, None, float]:
    tau = 1 / problem.curvature
    direction = problem.zeros()
    # The steps, the vectors H₀y, and last the preconditioned descent −H₀g.
    vectors = np.zeros((2 * memory + 1, *direction.shape))
    rows = vectors.reshape(len(vectors), direction.size)
    steps, turns, descent = vectors[:memory], vectors[memory:-1], vectors[-1]
    step_turn, turn_turn = np.zeros((2, memory, memory))  # sᵢ·yⱼ and yᵢ·H₀yⱼ
    order: list[int] = []  # the slots in use, oldest first
    before, change, slope = np.zeros(len(vectors)), 0.0, 0.0
    gradient = problem.move()
    while True:
        problem.step(gradient, tau, descent)
        if order:
            turns[order[-1]] -= descent
        *totals, square = problem.sum([*(rows @ gradient.reshape(-1)), np.vdot(descent, descent)]).tolist()
        products = np.array(totals)
        size = math.sqrt(square) * min(1, 1 / tau)
        if size <= tolerance or not order:
            size = residual(problem, gradient, direction)
        yield Iterate(change, size)
        if size <= tolerance:
            return size

        if order:
            newest, difference = order[-1], products - before
            step_turn[:, newest] = difference[:memory]
            turn_turn[:, newest] = turn_turn[newest] = difference[memory:-1]
            step_turn[newest, newest] = products[newest] - slope
            turn_turn[newest, newest] = 2 * products[memory + newest] + products[-1] - before[-1]
            if step_turn[newest, newest] <= 0:  # only after a step that fell short of the line's minimum
                order.clear()
        weights = np.array(_weights(order, step_turn.tolist(), turn_turn.tolist(), totals))
        np.dot(weights, rows, out=direction.reshape(-1))

        length, change = problem.line(direction).descent()
        slope = length * float(weights @ products)
        if change >= 0 or slope >= 0:
            return size
        order.append(order.pop(0) if len(order) == memory else len(order))
        np.multiply(direction, length, out=steps[order[-1]])
        turns[order[-1]] = descent
        before = products
        gradient = problem.move(length)


def _weights(
    order: list[int], step_turn: list[list[float]], turn_turn: list[list[float]], products: list[float]
) -> list[float]:
    """Of each vector in the direction, by two triangular solves. NumPy's would take a fifth of a small iteration."""
    memory, weights = len(step_turn), [0.0] * (len(products) - 1) + [1.0]
    for place, i in reversed(list(enumerate(order))):
        later = sum(step_turn[i][j] * weights[memory + j] for j in order[place + 1 :])
        weights[memory + i] = (products[i] - later) / step_turn[i][i]
    for place, i in enumerate(order):
        outer = products[memory + i] - sum(turn_turn[i][j] * weights[memory + j] for j in order)
        earlier = sum(step_turn[j][i] * weights[j] for j in order[:place])
        weights[i] = (outer - earlier) / step_turn[i][i] - weights[memory + i]
    return weights
