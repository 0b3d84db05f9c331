"""Runs the examples in the README and docs/. A block's language says what is asked of it.

console   each `$ ` line is run, and the lines after it must appear in its output, in order, with `...`
          for anything; it must succeed, unless `$ echo $?` follows and shows its status
python    run, in one namespace for the page
sh        not run, but its `wheatblend` commands and their flags must exist
py, json, toml   must parse

A page runs in an empty folder with a copy of examples/.
"""

import ast
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from tests.service.cli.running import run
from wheatblend.cli.main import build_app

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
PARSERS = {"py": ast.parse, "json": json.loads, "toml": tomllib.loads}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return [(kind, textwrap.dedent(text)) for _, kind, text in BLOCK.findall(page.read_text("utf-8"))]


def execute(command):
    # In this process where it can be, so that the solver is loaded only once.
    if command.startswith("wheatblend ") and not re.search(r"[|<>&;$*]", command):
        ran = run(*shlex.split(command, comments=True)[1:])
        return ran.status, ran.err + ran.out
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    return done.returncode, done.stderr + done.stdout


def run_session(text):
    steps = [step.partition("\n")[::2] for step in re.split(r"(?m)^\$ ", re.sub(r"\\\n\s*", "", text))[1:]]
    for (command, expected), (following, shown) in zip(steps, [*steps[1:], ("", "")], strict=True):
        if command == "echo $?":
            continue
        status, output = execute(command)
        assert status == (int(shown) if following == "echo $?" else 0), f"{command}\n{output}"
        rest = " ".join(output.split())
        for piece in (" ".join(each.split()) for each in re.split(r"\n|\.\.\.", expected)):
            assert piece in rest, f"{command} did not go on to print {piece!r}:\n{output}"
            rest = rest[rest.index(piece) + len(piece) :]


@each_page
@pytest.mark.filterwarnings("ignore::wheatblend.InputNotice")
def test_the_examples_do_what_the_page_says(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, text in blocks(page):
        if kind == "console":
            run_session(text)
        elif kind == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif kind in PARSERS:
            PARSERS[kind](text)


@each_page
def test_the_commands_that_are_not_run_exist(page):
    scripts = "".join(text for kind, text in blocks(page) if kind == "sh").replace("\\\n", " ")
    for line in re.findall(r"(?m)^(?:\$ )?(?:\w+=\S+ +)*(?:\.venv/bin/)?wheatblend +([^|&;#\n]*)", scripts):
        command, words = get_command(build_app()), line.split()
        while hasattr(command, "commands") and words and not words[0].startswith("-"):
            assert words[0] in command.commands, f"wheatblend {line}"
            command = command.commands[words.pop(0)]
        flags = {"--help", *(flag for each in command.params for flag in (*each.opts, *each.secondary_opts))}
        assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*", line)) <= flags, f"wheatblend {line}"


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    for target in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor and linked.suffix == ".md":
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                target
            )
