"""deploy/ against its tools' own checks, and against the names in the code."""

import importlib
import json
import os
import pkgutil
import re
import subprocess
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from prometheus_client.metrics import MetricWrapperBase
from pydantic_settings import BaseSettings

import wheatblend
from wheatblend.serving.probes import Probes
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

CHECKOUT = Path(__file__).parents[3]
DEPLOY = CHECKOUT / "deploy"
KUBERNETES = kubernetes_validate.latest_version()
SAMPLES = {"gauge": [""], "counter": ["_total"], "histogram": ["_bucket", "_sum", "_count"]}


def run(*command, **environment):
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def defined():
    """Everything at the top level of the service's modules."""
    modules = [module.name for module in pkgutil.walk_packages(wheatblend.__path__, "wheatblend.")]
    modules = [importlib.import_module(name) for name in modules if not name.endswith("__main__")]
    return [thing for module in modules for thing in vars(module).values()]


@pytest.fixture(scope="module")
def manifests():
    built = yaml.safe_load_all(run("kustomize", "build", DEPLOY / "kubernetes"))
    return {manifest["kind"]: manifest for manifest in built}


def dashboard_queries():
    panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel["targets"]]


def test_compose_file_is_valid_and_publishes_ports_on_loopback_only():
    command = ["docker-compose", "-f", DEPLOY / "compose.yaml", "config", "--format", "json"]
    services = json.loads(run(*command, WHEATBLEND_HTTP_SECRET="token"))["services"].values()

    assert {port["host_ip"] for service in services for port in service.get("ports", [])} == {"127.0.0.1"}
    mounts = [mount for service in services for mount in service.get("volumes", [])]
    assert all(Path(mount["source"]).exists() for mount in mounts if mount["type"] == "bind")


def test_manifests_fit_the_kubernetes_schemas(manifests):
    """KEDA's two resources have no schema to hand."""
    core = [manifest for manifest in manifests.values() if not manifest["apiVersion"].startswith("keda.sh")]
    assert len(core) == 4
    for manifest in core:
        kubernetes_validate.validate(manifest, KUBERNETES, strict=True)


def test_keda_watches_the_workers_lag_and_never_has_more_workers_than_partitions(manifests):
    variables = manifests["ConfigMap"]["data"]
    given = {name.removeprefix("WHEATBLEND_").lower(): value for name, value in variables.items()}
    settings = Settings(**given, kafka_username="user", kafka_password="password")
    scaling = manifests["ScaledObject"]["spec"]
    [trigger] = (trigger["metadata"] for trigger in scaling["triggers"])
    [container] = manifests["Deployment"]["spec"]["template"]["spec"]["containers"]

    assert (trigger["consumerGroup"], trigger["topic"]) == (settings.group, settings.topic(Topic.REPLANS))
    assert variables[trigger["bootstrapServersFromEnv"]] == settings.kafka_brokers
    assert scaling["maxReplicaCount"] * int(container["args"][-1]) <= settings.partitions


def test_each_alert_fires_on_its_fault_and_none_on_a_sound_service():
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", Path(__file__).with_name("rule_cases.yml"))


def test_the_dashboards_queries_parse(tmp_path):
    rules = [{"record": f"query_{n}", "expr": query} for n, query in enumerate(dashboard_queries())]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(rules)} rules found" in run("promtool", "check", "rules", tmp_path / "rules.yml")


def test_every_metric_and_label_in_a_query_is_one_that_the_service_has(defined, tmp_path):
    counted = [(thing.describe()[0], thing) for thing in defined if isinstance(thing, MetricWrapperBase)]
    of_the_host = [(f, f) for f in Probes([], [], tmp_path).collect() if hasattr(f, "_labelnames")]
    labels_of = {
        family.name + ending: {*metric._labelnames, "instance", "le"}
        for family, metric in counted + of_the_host
        for ending in SAMPLES[family.type]
    }
    [group] = yaml.safe_load((DEPLOY / "prometheus/rules.yml").read_text())["groups"]
    for query in [rule["expr"] for rule in group["rules"]] + dashboard_queries():
        metrics = set(re.findall(r"wheatblend_\w+", query))
        labels = re.findall(r'(\w+)="', query) + re.findall(
            r"\w+", " ".join(re.findall(r"by \((.*?)\)", query))
        )
        assert metrics, query
        assert metrics <= labels_of.keys(), query
        assert all(labels_of[metric].issuperset(labels) for metric in metrics), query


def test_every_setting_named_is_one_that_the_service_reads(defined):
    models = {thing for thing in defined if isinstance(thing, type) and issubclass(thing, BaseSettings)}
    known = {
        (model.model_config["env_prefix"] + name).upper() for model in models for name in model.model_fields
    }
    files = [CHECKOUT / "Dockerfile", CHECKOUT / "docs/deployment.md", *DEPLOY.rglob("*.*")]
    named = {name for file in files for name in re.findall(r"WHEATBLEND_[A-Z_]+", file.read_text())}
    assert "WHEATBLEND_KAFKA_BROKERS" in named
    assert named - known == set()
