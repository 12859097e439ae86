#!/usr/bin/env python3
"""Derives the cubic 1/2 + q1 z + q2 z^3 whose largest distance from the sigmoid on [-a, a] is least.

The sigmoid less 1/2 is odd, so the best cubic is odd too and [0, a] is enough. By Chebyshev's theorem the best one
is the one whose error reaches its largest size three times there, with alternating signs. Remez's exchange finds it:
level the error on three points, move the points to the error's extremes, and repeat. Needs numpy.
"""
import argparse

import numpy as np


def minimax(a):
    """Returns q1, q2 and the largest error."""
    z = np.linspace(0, a, 1_000_001)[1:]
    target = np.tanh(z / 2) / 2
    points = np.array([1, 3, 4]) * len(z) // 4 - 1
    for _ in range(50):
        system = np.column_stack([z[points], z[points] ** 3, [1, -1, 1]])
        q1, q2, level = np.linalg.solve(system, target[points])
        error = target - q1 * z - q2 * z**3
        if np.abs(error).max() <= abs(level) * (1 + 1e-9):
            return q1, q2, abs(level)
        lobes = np.split(np.arange(len(z)), np.flatnonzero(np.diff(error > 0)) + 1)
        points = np.array([lobe[np.abs(error[lobe]).argmax()] for lobe in lobes])
    raise SystemExit(f"the exchange did not settle on [-{a}, {a}]")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("a", type=float, nargs="+", help="half the width of the interval")
    for a in parser.parse_args().a:
        q1, q2, error = minimax(a)
        print(f"[-{a:g}, {a:g}]: q0 = 0.5, q1 = {q1:.8f}, q2 = {q2:.8f}, largest error {error:.5f}")
