"""`python -m contract` writes the documents anew. With `--release`, they also become the baseline."""

import argparse
import sys

from contract.compatibility import BASELINE, breaking_changes, read_baseline, write_baseline
from contract.documents import FOLDER, documents, schemas


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m contract", description=__doc__)
    parser.add_argument("--release", action="store_true", help="promise to keep what the schemas now say")
    release = parser.parse_args().release
    texts = documents()
    for stale in (FOLDER / "schemas").glob("*.json"):
        stale.unlink()
    for path, text in texts.items():
        (FOLDER / path).parent.mkdir(exist_ok=True)
        (FOLDER / path).write_text(text, "utf-8")
    print(f"Wrote {len(texts)} documents.")
    if BASELINE.exists() and (broken := breaking_changes(read_baseline(), schemas())):
        sys.exit("\n".join(["These changes would break programs that use released events:", *broken]))
    if release:
        write_baseline(schemas())


main()
