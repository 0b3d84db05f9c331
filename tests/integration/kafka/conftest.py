import pytest
from confluent_kafka.admin import AdminClient


@pytest.fixture
def admin(kafka):
    return AdminClient({"bootstrap.servers": kafka.brokers, "log_level": 0})


@pytest.fixture
def login(kafka, credentials):
    return {
        "kafka_brokers": kafka.sasl_brokers,
        "kafka_tls": "true",
        "kafka_ca_file": credentials.authority,
        "kafka_sasl_mechanism": "PLAIN",
        "kafka_username": credentials.user,
        "kafka_password": credentials.password,
    }
