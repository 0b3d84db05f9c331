"""What `serve --data` refuses. tests/integration/serving has it running."""

import pytest

from tests.service.cli.running import run
from wheatblend.serving.data_folder import FORMAT_FILE


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("wheatblend.process.logs.configure_logs", lambda *_: None)
    for name in ("KAFKA_BROKERS", "REDIS_URL"):
        monkeypatch.delenv(f"WHEATBLEND_{name}", raising=False)


def refusal(*arguments):
    ran = run(*arguments)
    assert ran.status == 2
    return ran.err


def test_without_redis_server_it_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", "")
    assert "apt install redis-server" in refusal("serve", "--data", "farm")
    assert not (tmp_path / "farm").exists()


def test_a_folder_is_not_mixed_with_configured_servers(monkeypatch, tmp_path):
    monkeypatch.setenv("WHEATBLEND_REDIS_URL", f"unix://{tmp_path}/redis.sock")
    assert "wheatblend migrate" in refusal("serve", "--data", "farm")


def test_a_folder_of_a_later_format_is_left_alone(monkeypatch, tmp_path):
    monkeypatch.setattr("shutil.which", lambda _: "never run")
    (tmp_path / FORMAT_FILE).write_text("2\n")
    assert "has format '2'" in refusal("serve", "--data", ".")
    assert (tmp_path / FORMAT_FILE).read_text() == "2\n"


def test_migrate_needs_servers_to_move_to():
    assert "set WHEATBLEND_KAFKA_BROKERS" in refusal("migrate", "farm")
