"""Every built-in model against values that were computed independently."""

import numpy as np
import pytest
from pytest import approx

import epigui
from epigui.analysis.problem import pose
from epigui.workspace.files import open_source
from tests.support import CATALOGUE, portrait_of

each_model = pytest.mark.parametrize("name", epigui.models())


@each_model
def test_defaults_are_the_reference_ones(name):
    values, case = pose(open_source(name).scenario).system.values, CATALOGUE[name]
    assert {key: values[key] for key in case["parameters"]} == approx(case["parameters"], rel=1e-14)
    start = epigui.simulate(name, at=[0]).states
    assert {key: start[key][0] for key in start} == approx(case["initial"], rel=1e-12, abs=0)


@each_model
def test_states(name):
    case = CATALOGUE[name]
    run = epigui.simulate(name, at=case["times"])
    assert run.stopped is None
    assert run.states.keys() == case["states"].keys()
    for variable, expected in case["states"].items():
        np.testing.assert_allclose(run.states[variable], expected, rtol=1e-6)


@each_model
@pytest.mark.parametrize("draft", [False, True])
def test_every_point_on_screen_is_as_accurate(name, draft):
    shown = portrait_of(open_source(name), draft=draft).trajectories[0]
    exact = epigui.simulate(name, at=shown.times)
    for variable, expected in exact.states.items():
        # A class that starts empty is known to an absolute tolerance until it has filled a little.
        floor = 1e-18 * max(shown.start.values()) if expected[0] == 0 else 0
        np.testing.assert_allclose(shown.columns[variable], expected, rtol=1e-6, atol=floor)
        assert shown.columns[variable].min() >= 0


@each_model
def test_reproduction_numbers(name):
    result, case = epigui.analyze(name), CATALOGUE[name]
    for key in ("R0", "Rc"):
        expected = case.get(key, case["R0"])
        assert result[key] == (expected and approx(expected, rel=1e-9))


@pytest.mark.parametrize(
    "name", sorted(epigui.models().keys() - {"noisy-growth"})
)  # it shows its mean, which rests at 0
def test_the_complete_list_of_equilibria(name):
    found, expected = epigui.analyze(name)["equilibria"], CATALOGUE[name]["equilibria"] or []
    assert len(found) == len(expected)
    for ours, theirs in zip(found, expected, strict=True):
        assert ours["state"] == approx(theirs["state"], rel=1e-9, abs=0)
        assert ours["stability"] == theirs["stability"]
        spectra = (np.sort_complex(np.round([complex(*z) for z in p["eigenvalues"]], 7)) for p in (ours, theirs))
        np.testing.assert_allclose(*spectra, atol=2e-7)


@each_model
def test_every_preset_opens_on_a_whole_picture(name):
    for preset in ("", *open_source(name).scenario.model.presets):
        portrait = portrait_of(open_source(name, preset))
        assert not portrait.notes and not portrait.plane.problem
        assert all(not run.stop and not run.note for run in portrait.trajectories)


def test_the_measles_preset_rings_with_the_known_period():
    endemic = epigui.analyze("sir-demography", preset="Measles")["equilibria"][1]
    expected = CATALOGUE["sir-demography"]["extras"]["measles"]["period_exact"]
    assert 2 * np.pi / endemic["eigenvalues"][0][1] == approx(expected, rel=1e-9)
