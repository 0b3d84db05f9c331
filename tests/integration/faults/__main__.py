"""The fault test: exits 0 if every promise held, and 1 if one broke."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from testbed.processes import PATIENCE, clean_up_when_terminated
from tests.integration.faults import oracle, sales_oracle
from tests.integration.faults.trial import FULL, SHORT, run_trial
from tests.integration.sabotage.patches import PROTECTIONS, sabotaged


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.integration.faults", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--short", action="store_true", help="the form that CI runs")
    parser.add_argument("--without", choices=PROTECTIONS, help="patch this protection out of the workers")
    options = parser.parse_args()
    clean_up_when_terminated()

    folder = Path(tempfile.mkdtemp(prefix="wheatblend-faults-"))
    print(f"Logs and data are in {folder}, and stay there if a promise breaks.", flush=True)
    launcher = sabotaged(PROTECTIONS[options.without]) if options.without else ()
    patience = 20 if options.without else PATIENCE
    outcome = run_trial(folder, SHORT if options.short else FULL, options.seed, launcher, patience)

    print("Records:", ", ".join(f"{count} {topic}" for topic, count in outcome.records.items()))
    print("Answers:", ", ".join(f"{count} {kind}" for kind, count in outcome.answers.most_common()))
    for promise in (*oracle.PROMISES, *sales_oracle.PROMISES):
        evidence = [breach.evidence for breach in outcome.breaches if breach.promise == promise]
        print(f"BROKEN {len(evidence)} times:" if evidence else "held:", promise)
        for line in evidence[:5]:
            print(f"    {line}")
    if outcome.breaches:
        return 1
    shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
