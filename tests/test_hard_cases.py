"""Small models of the kinds that break other tools, through the command line."""

import json

import numpy as np
import pytest
from pytest import approx

from tests.support import HARD, columns, distance_to


@pytest.fixture
def case(request, model_file):
    found = HARD[request.param]
    return model_file(found["text"], found["suffix"]), found["check"]


def each(kind):
    names = [name for name, case in HARD.items() if case["check"]["kind"] == kind]
    return pytest.mark.parametrize("case", names, indirect=True)


def analyze(command, path, check, *flags):
    ranges = [f"--range={name}={low}:{high}" for name, (low, high) in check.get("ranges", {}).items()]
    status, out, _ = command("analyze", path, "--json", *ranges, *flags)
    assert status == 0
    return json.loads(out)


@each("states")
def test_states(command, case):
    path, check = case
    status, out, _ = command("simulate", path, "--at", ",".join(map(str, check["times"])))
    assert status == 0
    for name, expected in check["values"].items():
        np.testing.assert_allclose(columns(out)[name], expected, rtol=check["rtol"], atol=check["atol"])


@each("equilibria")
def test_equilibria(command, case):
    result, check = analyze(command, *case), case[1]
    assert (len(result["equilibria"]), len(result["continua"])) == (len(check["points"]), check["continua"])
    for point in check["points"]:
        (match,) = (p for p in result["equilibria"] if p["state"] == approx(point["state"], rel=1e-9, abs=0))
        assert (match["stability"], match["type"]) == (point["stability"], point["type"])


@each("nullclines")
def test_nullclines(command, case):
    result, check = analyze(command, *case, "--nullclines"), case[1]
    sizes = [high - low for low, high in check["ranges"].values()]
    for name in check["on"]:
        paths = [np.transpose(path) for path in result["nullclines"][name]]
        assert max(distance_to(paths, point, sizes) for point in check["on"][name]) < 2e-4
        assert min(distance_to(paths, point, sizes) for point in check["off"][name]) > 0.02


@each("R0")
def test_r0(command, case):
    assert analyze(command, *case)["R0"] == approx(case[1]["value"], rel=1e-9)


@each("stops")
def test_a_run_that_cannot_go_on_keeps_what_it_has(command, case):
    path, check = case
    status, out, messages = command("simulate", path, "--until", check["until"])
    assert status == 1
    assert columns(out)["t"][-1] == approx(check["near"], rel=1e-6)
    assert f"Stopped at t = {check['near']:.6g}" in messages


@each("refused")
def test_refusals(command, case):
    status, out, messages = command("simulate", case[0])
    assert (status, out) == (2, "")
    assert all(word in messages for word in case[1]["mentions"])
