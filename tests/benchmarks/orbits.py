import time
from statistics import median

import numpy as np
from scipy.integrate import solve_ivp

from epigui.analysis.problem import pose
from epigui.dynamics.careful import Run
from epigui.dynamics.orbits import solve
from epigui.workspace.files import open_source


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def rates(t, y):
    S, I, R = y
    return [0.01 - 0.78 * S * I - 0.01 * S, 0.78 * S * I - 0.26 * I, 0.25 * I - 0.01 * R]


def hundred_orbits():
    problem = pose(open_source("sir-demography").scenario)
    starts = np.random.default_rng(0).dirichlet([1, 1, 1], 100)
    run, samples = Run(300.0, problem.region.nonnegative), np.linspace(0, 300, 501)

    def loop():
        return [solve_ivp(rates, (0, 300), y, "LSODA", samples, rtol=1e-8, atol=1e-11) for y in starts]

    ours, theirs = [], []
    for _ in range(5):
        seconds, plain = timed(loop)
        theirs.append(seconds)
        for _ in range(5):
            seconds, orbits = timed(lambda: solve(problem.system, starts, run))
            ours.append(seconds)

    def error(start, times, states):
        exact = solve_ivp(rates, (0, 300), start, "DOP853", times, rtol=1e-13, atol=1e-30).y
        return abs(states / exact - 1).max()

    our_error = max(error(y, o.times, o.states) for y, o in zip(starts, orbits, strict=True))
    their_error = max(error(y, o.t, o.y) for y, o in zip(starts, plain, strict=True))
    a, b = median(ours), median(theirs)
    yield f"{b / a:.0f}x faster than a solve_ivp loop ({a * 1e3:.1f} ms against {b * 1e3:.0f} ms); target 50x"
    yield f"worst relative error {our_error:.0e}, the loop's {their_error:.0e}"
