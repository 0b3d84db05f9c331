"""Carries out the Dockerfile's instructions in a plain folder, as a user who is not root.

This stands in for a container engine, and knows only the instructions that the Dockerfile uses.
The machine's Python takes the place of the base image.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from string import Template

from testbed.processes import program

CHECKOUT = Path(__file__).parents[3]
IMAGE_PATHS = re.compile(r"(?<![\w.])/(opt/wheatblend|src|tmp)\b")
NETWORK_SETTINGS = re.compile(r"PIP_\w+|SSL_\w+|REQUESTS_CA_BUNDLE|(HTTPS?|NO)_PROXY", re.IGNORECASE)
USER = 10001


class Image:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.scratch = root / "tmp"
        self.scratch.mkdir()
        self.commands: dict[str, list[str]] = {}
        """ENTRYPOINT, CMD and HEALTHCHECK."""
        self.user = "root"
        # Root's own Python is often in a home folder that no one else may enter.
        python_folder = Path("/usr/bin") if os.geteuid() == 0 else Path(sys.base_prefix, "bin")
        self.environment = {"PATH": f"{python_folder}:/usr/bin:/bin"}
        self.as_user = []
        if os.geteuid() == 0:
            self.as_user = [
                program("setpriv", "util-linux"),
                f"--reuid={USER}",
                f"--regid={USER}",
                "--clear-groups",
            ]

    def build(self) -> None:
        """Afterwards the source is gone, and only `scratch` can be written to."""
        text = re.sub(r"(?m)^#.*\n", "", (CHECKOUT / "Dockerfile").read_text()).replace("\\\n", "")
        network = {name: value for name, value in os.environ.items() if NETWORK_SETTINGS.fullmatch(name)}
        arguments: dict[str, str] = {}
        folder = self.root
        for line in filter(None, text.splitlines()):
            instruction, rest = IMAGE_PATHS.sub(rf"{self.root}/\1", line).split(maxsplit=1)
            match instruction:
                case "ARG" | "ENV":
                    rest = Template(rest).substitute(arguments | self.environment)
                    pairs = dict(pair.split("=", 1) for pair in shlex.split(rest))
                    (arguments if instruction == "ARG" else self.environment).update(pairs)
                case "WORKDIR":
                    folder = Path(rest)
                    folder.mkdir()
                case "COPY" if not rest.startswith("--from"):
                    *sources, target = rest.split()
                    _copy(sources, folder / target)
                case "RUN":
                    self._hand_over()
                    self.run(["sh", "-c", rest], self.environment | network, folder)
                case "ENTRYPOINT" | "CMD" | "HEALTHCHECK":
                    self.commands[instruction] = json.loads(rest[rest.index("[") :])
                case "USER":
                    self.user = rest
                case _:
                    assert instruction in ("FROM", "COPY", "EXPOSE"), f"cannot carry out {line!r}"
        shutil.rmtree(folder)
        subprocess.run(["chmod", "-R", "a-w", self.root / "opt"], check=True)

    def run(self, command: list[str], environment: dict[str, str], folder: Path | None = None) -> str:
        """Its standard output, if it succeeds."""
        done = subprocess.run(
            [*self.as_user, *command],
            env=environment,
            cwd=folder or self.scratch,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{command} failed:\n{done.stdout[-2000:]}\n{done.stderr[-4000:]}"
        return done.stdout

    def _hand_over(self) -> None:
        if self.as_user:
            subprocess.run(["chown", "-RhP", f"{USER}:{USER}", self.root], check=True)


def _copy(sources: list[str], target: Path) -> None:
    allowed = (CHECKOUT / ".dockerignore").read_text().split()
    for source in sources:
        assert f"!{source}" in allowed, f".dockerignore leaves out {source}"
        if (CHECKOUT / source).is_dir():
            shutil.copytree(CHECKOUT / source, target, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(CHECKOUT / source, target)
