"""Schemathesis sends the API what its OpenAPI document allows, and much that it does not.

Its `coverage` phase is left out only because it takes minutes, most of them on the ten kinds of event.
"""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.web.site import token

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.mark.timeout(900)
def test_no_request_gets_a_server_error_or_an_undocumented_answer(service, site, tmp_path):
    account = site.harvest()
    # With made-up names every route would stop at "no such plan".
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\n"query.grower" = "{account.grower}"\n"query.market" = "{account.market}"\n'
    )
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"),
        *("--header", f"Authorization: Bearer {token('operator')}", "--checks", CHECKS),
        *("--phases", "fuzzing", "--max-examples", "15", "--seed", "1", "--request-timeout", "60"),
        *("--suppress-health-check", "all", "--no-color"),
        # It never ends. The tests of streams cover it.
        *("--exclude-path", "/v1/stream"),
        # It sends a message to an address, which must never be a made-up one.
        *("--exclude-path", "/v1/destinations/test"),
    ]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    print(ran.stdout[-8000:], ran.stderr[-2000:])
    assert ran.returncode == 0
    assert "Traceback" not in service.log
