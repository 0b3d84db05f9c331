import pytest

from tests.integration.faults import oracle, sales_oracle
from tests.integration.faults.cluster import Cluster
from tests.integration.faults.trial import SHORT, Form, run_trial
from tests.integration.sabotage.patches import lag_and_decide_without_waiting, sabotaged, trust_any_store


@pytest.mark.timeout(600)
def test_every_promise_holds_through_each_kind_of_fault(tmp_path):
    outcome = run_trial(tmp_path, SHORT, seed=1)
    assert outcome.breaches == [], f"the logs are in {tmp_path}"
    assert outcome.records["dead-letters"] >= 14
    assert {
        "committed",
        "released",
        "invalid_lot",
        "market_not_open",
        "sold",
        "outlet_full",
    } <= outcome.answers.keys()


def test_the_trial_fails_when_workers_trust_a_store_that_lost_writes(tmp_path):
    form = Form(growers=10, events=400, faults=2 * [Cluster.roll_redis_back], desks=0, rush=False, brokers=1)
    outcome = run_trial(tmp_path, form, seed=1, launcher=sabotaged(trust_any_store), settle_seconds=3)
    # A stale last plan would prove nothing here: a sound service on a slow machine could leave one.
    assert oracle.VALID in {breach.promise for breach in outcome.breaches}


def test_the_trial_fails_when_sales_do_not_wait_for_the_facts(tmp_path):
    form = Form(growers=2, events=40, faults=2 * [Cluster.wait_until_ready], desks=4, rush=False, brokers=1)
    outcome = run_trial(
        tmp_path, form, seed=1, launcher=sabotaged(lag_and_decide_without_waiting), settle_seconds=3
    )
    assert sales_oracle.FRESH in {breach.promise for breach in outcome.breaches}
