"""The built wheel in a clean environment, installed and started as the Dockerfile says."""

import json
import subprocess
import tempfile
from pathlib import Path

import pytest

from testbed.events import small_harvest
from testbed.processes import free_port
from testbed.service import Service
from tests.integration.package.dockerfile import CHECKOUT, Image

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def image():
    # Not pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="wheatblend-image-") as root:
        image = Image(Path(root))
        image.build()
        yield image


class Container(Service):
    def __init__(self, image, folder, settings):
        super().__init__(folder, settings | {"probe_port": free_port()})
        self._image = image

    def command(self):
        return [*self._image.as_user, *self._image.commands["ENTRYPOINT"], *self._image.commands["CMD"]]

    def environment(self):
        ours = {
            name: value for name, value in super().environment().items() if name.startswith("WHEATBLEND_")
        }
        return self._image.environment | ours


def test_every_file_of_the_source_is_installed_with_the_licence(image):
    [installed] = image.root.glob("opt/wheatblend/lib/*/site-packages")
    listing = ["git", "ls-files", "schemas", "optimizer", "service"]
    sources = subprocess.check_output(listing, cwd=CHECKOUT, text=True).split()
    assert "service/wheatblend/py.typed" in sources
    assert [name for name in sources if not (installed / name.split("/", 1)[1]).is_file()] == []
    [licence] = installed.glob("wheatblend-*.dist-info/licenses/LICENSE")
    assert licence.read_text().startswith("MIT License")


def test_a_new_container_plans_without_compiling_and_is_healthy(image, kafka, redis_node, topics):
    servers = {"kafka_brokers": kafka.brokers, "redis_url": redis_node.url, "topic_prefix": topics.prefix}
    container = Container(image, image.scratch, servers)
    with container:
        topics.send(*small_harvest())
        assert topics.wait_for("plans")["plan"]["uplift"] == "2000.00"
        image.run(image.commands["HEALTHCHECK"], container.environment())
        assert container.stop() == 0

    with pytest.raises(AssertionError, match="ConnectionRefusedError"):
        image.run(image.commands["HEALTHCHECK"], container.environment())
    built = compiled_code(image.root / "opt/wheatblend/solver-cache")
    assert built
    assert compiled_code(Path(image.environment["NUMBA_CACHE_DIR"])) == built
    assert image.user.split(":")[0] not in ("root", "0")


def compiled_code(cache):
    return {path.relative_to(cache): path.read_bytes() for path in cache.rglob("*.nb?")}


def test_plan_and_demo_run_with_no_setting_for_a_user_who_cannot_write_to_the_install(image):
    """Nothing but the install is on the PATH: no redis-server, and no Java."""
    environment = {"PATH": str(image.root / "opt/wheatblend/bin"), "HOME": str(image.scratch)}
    tables = {
        "loads.csv": "load_id,tonnes,grade,protein\nL1,100,H1,14\nL2,100,H2,12.5\n",
        "grades.csv": "grade,protein_min\nH1,13\nH2,11.5\n",
        "prices.csv": "grade,price\nH1,320\nH2,300\n",
    }
    for name, text in tables.items():
        (image.scratch / name).write_text(text)

    plan = ["wheatblend", "plan", "loads.csv", "--grades", "grades.csv", "--prices", "prices.csv", "--json"]
    assert json.loads(image.run(plan, environment))["uplift"] == "2000.00"
    demo = image.run(["wheatblend", "demo"], environment)
    assert "cold" in demo
    assert "warm" in demo
