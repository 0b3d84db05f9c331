"""One Apache Kafka node in KRaft mode, fetched through Maven."""

import base64
import hashlib
import os
import subprocess
import tempfile
import uuid
from pathlib import Path

from testbed.credentials import Credentials
from testbed.processes import HOST, Server, TestbedError, free_port, program

POM = Path(__file__).with_name("pom.xml")

SMALL_JVM = ("-Xms128m", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")
"""Quick to start, and no compiler or collector threads that compete with the workers."""

ONE_SMALL_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAIN",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    # As in most clusters; it also shows up a service that leans on topics made on first use.
    "auto.create.topics.enable": "false",
    # A restarted node may not register until its former self has timed out.
    "broker.session.timeout.ms": 3000,
    "broker.heartbeat.interval.ms": 500,
    "log.cleaner.dedupe.buffer.size": 2**21,
    "log.index.size.max.bytes": 2**18,
    "num.network.threads": 1,
    "num.io.threads": 2,
}


def fetch_kafka() -> Path:
    """The folder of Kafka's jars, in the user's cache."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wheatblend"
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if not jars.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            copy = ["dependency:copy-dependencies", f"-DoutputDirectory={scratch}/jars"]
            _run("fetch Kafka", [program("mvn", "maven"), "--batch-mode", "--quiet", "-f", str(POM), *copy])
            if not jars.is_dir():
                Path(scratch, "jars").rename(jars)
    return jars


def _run(purpose: str, command: list[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise TestbedError(f"could not {purpose}:\n{(done.stdout + done.stderr)[-3000:]}")


class KafkaNode(Server):
    """`brokers` is open to all. With credentials, the same node has two more doors.

    `sasl_brokers` takes TLS with PLAIN, SCRAM or OAUTHBEARER (unsigned tokens), and `mutual_tls_brokers`
    takes TLS with a client's certificate. ACLs bind their users, on the topics and groups that have any.
    """

    def __init__(self, folder: Path, credentials: Credentials | None = None) -> None:
        super().__init__(folder)
        self.brokers = f"{HOST}:{free_port()}"
        self.sasl_brokers = f"{HOST}:{free_port()}"
        self.mutual_tls_brokers = f"{HOST}:{free_port()}"
        self._java = [program("java", "default-jre-headless"), *SMALL_JVM, "-cp", f"{fetch_kafka()}/*"]
        self._properties = folder / "server.properties"
        self._starts = 0
        settings = self._settings(credentials)
        self._properties.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        self.format(credentials)

    def command(self) -> list[str]:
        return [*self._java, "kafka.Kafka", str(self._properties)]

    def launch(self) -> None:
        self._starts += 1
        super().launch()

    def is_ready(self) -> bool:
        return self.log.count("Kafka Server started") >= self._starts

    def _settings(self, credentials: Credentials | None) -> dict[str, object]:
        controller = f"{HOST}:{free_port()}"
        doors = f"PLAIN://{self.brokers}"
        settings = ONE_SMALL_NODE | {
            "log.dirs": self.folder / "data",
            "controller.quorum.voters": f"1@{controller}",
            "listener.security.protocol.map": "PLAIN:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL:SASL_SSL,MUTUAL:SSL",
        }
        if credentials:
            doors += f",SASL://{self.sasl_brokers},MUTUAL://{self.mutual_tls_brokers}"
            settings |= _security(credentials)
        return settings | {"listeners": f"{doors},CONTROLLER://{controller}", "advertised.listeners": doors}

    def format(self, credentials: Credentials | None = None) -> None:
        """Prepare empty storage, as a new cluster."""
        cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        command = [
            "kafka.tools.StorageTool",
            "format",
            f"--cluster-id={cluster}",
            "-c",
            str(self._properties),
        ]
        if credentials:
            user = f"[name={credentials.user},password={credentials.password}]"
            command += ["--add-scram", f"SCRAM-SHA-256={user}", "--add-scram", f"SCRAM-SHA-512={user}"]
        _run("format Kafka's storage", [*self._java, *command])


def _security(credentials: Credentials) -> dict[str, object]:
    modules = "org.apache.kafka.common.security"
    plain = f'{modules}.plain.PlainLoginModule required user_{credentials.user}="{credentials.password}";'
    scram = f"{modules}.scram.ScramLoginModule required;"
    oauth = f'{modules}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
    return {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": credentials.server,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": credentials.authority,
        "listener.name.mutual.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.sasl.oauthbearer.sasl.jaas.config": oauth,
        "listener.name.sasl.plain.sasl.jaas.config": plain,
        "listener.name.sasl.scram-sha-256.sasl.jaas.config": scram,
        "listener.name.sasl.scram-sha-512.sasl.jaas.config": scram,
    }
