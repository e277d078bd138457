"""The manual's examples run."""

import re
import shlex
from pathlib import Path

import pytest

import epigui

PROJECT = Path(__file__).parent.parent
MANUAL = "\n".join(
    page.read_text(encoding="utf-8") for page in (PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md")))
)


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.parametrize("text", blocks("epi"), ids=lambda text: text[:12])
def test_models(model_file, text):
    assert epigui.analyze(model_file(text))["R0"] > 1


@pytest.mark.parametrize("line", re.findall(r"^epigui (.+)", "".join(blocks("sh")), re.MULTILINE))
def test_commands(command, tmp_path, monkeypatch, line):
    (tmp_path / "resources").symlink_to(PROJECT / "resources")
    monkeypatch.chdir(tmp_path)
    assert command(*shlex.split(line))[0] == 0


@pytest.mark.parametrize("program", blocks("python"), ids=lambda text: text[:12])
def test_python(tmp_path, monkeypatch, capsys, program):
    (tmp_path / "resources").symlink_to(PROJECT / "resources")
    monkeypatch.chdir(tmp_path)
    exec(program, {})
    assert capsys.readouterr().out


def test_every_model_is_listed():
    assert all(f"| `{name}` | {title} |" in MANUAL for name, title in epigui.models().items())
