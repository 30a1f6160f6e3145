"""Curves through a meter, against quadrature, and metered models against closed forms and engine 2."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import fsa
from fsa.modal.exponentials import ExponentialCurves
from fsa.modal.meter import MeteredCurves

LAG = 0.1
# Slow, ringing, stiff, drifting and growing modes, and those at and beside the meter's own pole.
PLAIN = [-0.3, -0.5 + 9j, -900, 0, 0.02, 0.01 + 3j, 4j, -10, -10 + 1e-9, -10.001, -10 + 0.2j]
CLUSTERED = [(mu, power) for mu in (-10, -10.0001, -9 + 1j, -2, -400, -0.4 + 8j) for power in (1, 2, 7)]
TERMS = [(mu, 0) for mu in PLAIN] + CLUSTERED
UNMETERED = ExponentialCurves(np.array([mu for mu, _ in TERMS], complex), np.array([j for _, j in TERMS]))
CURVES = MeteredCurves(UNMETERED, LAG, direct=1)


@pytest.mark.parametrize("time", [0.004, 0.13, 1.7])
def test_each_curve_is_its_convolution_with_the_meter(time):
    def convolved(term):
        def integrand(s):
            return UNMETERED.values(np.array([s]))[0, term] * math.exp((s - time) / LAG) / LAG

        return quad(integrand, 0, time, complex_func=True, points=[min(0.02, time / 2)], epsabs=1e-14)[0]

    expected = [*map(convolved, range(len(TERMS))), LAG * -math.expm1(-time / LAG)]
    assert CURVES.values(np.array([time]))[0] == pytest.approx(expected, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("seed", range(20))
def test_the_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    start = 10 ** rng.uniform(-3, 0.7) * (seed > 2)
    end = start + 10 ** rng.uniform(-2.5, 0.3)
    times, step = np.linspace(start, end, 801, retstep=True)
    windowed = fsa.modal.curves.Windowed(CURVES, 0.05)
    for curves in (CURVES, windowed):
        values = curves.values(times)
        [envelope], [curvature] = curves.bounds(np.array([start]), np.array([end]))
        assert (np.abs(values - curves.settled) <= envelope * (1 + 1e-9) + 1e-13).all()
        assert (np.abs(np.diff(values, 2, axis=0)) <= curvature * step**2 * (1 + 1e-6) + 1e-12).all()


@pytest.mark.parametrize("damping", [8.0, 20.0])
def test_one_node_has_two_lags_in_series(damping):
    """With d / m = 10 the node's pole is the meter's."""
    units = [{"bus": 1, "inertia": 2.0, "damping": damping}]
    model = fsa.load_model([[0.0]], units=units, f0=50, measure="buses", meter_lag=LAG)
    rate, time = damping / 2, 0.25
    left = (10 * math.exp(-rate * time) - rate * math.exp(-10 * time)) / (10 - rate) if rate != 10 else None
    left = left or (1 + 10 * time) * math.exp(-10 * time)
    worst = fsa.worst_nadir(model, fsa.Ball(1.0), horizon=time)
    assert worst.nadir == pytest.approx((1 - left) / damping, rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_engine_2_confirms_metered_models_of_every_form(seed):
    rng = np.random.default_rng(seed)
    weights = np.triu(10 ** rng.uniform(0, 2.7, (5, 5)), 1)
    weights += weights.T
    inertia = rng.uniform(0.5, 8, 5)
    rates = [10.0, 0.7, rng.uniform(0.5, 30, 5), 60.0][seed % 4]
    units = [
        {"bus": at + 1, "inertia": m, "damping": d}
        for at, (m, d) in enumerate(np.c_[inertia, rates * inertia])
    ]
    governor = {"model": "tgov1", "r": 0.05, "t1": LAG, "t2": 1, "t3": LAG} if seed > 3 else None
    laplacian = np.diag(weights.sum(axis=1)) - weights
    model = fsa.load_model(laplacian, units=units, f0=50, measure="buses", governor=governor)
    ball = fsa.Ball(0.5, [1, 2, "inf"][seed % 3])
    for worst in (fsa.worst_nadir(model, ball), fsa.worst_rocof(model, ball, 0.2)):
        assert worst.converged
        assert fsa.cross_check(model, ball, worst, draws=8).failures == ()
