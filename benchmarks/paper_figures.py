#!/usr/bin/env python3
"""Rerun the paper's experiments, and rewrite the tables and plots of docs/accuracy.md.

Needs numpy, scipy, matplotlib and robust_laplacian.
"""

import argparse
import json
import re
import sys
import time
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path += [str(ROOT), str(ROOT / "tests")]

import paper_report  # noqa: E402
from paper_experiments import EXPERIMENTS  # noqa: E402
from paper_methods import METHODS  # noqa: E402

PAGE = ROOT / "docs" / "accuracy.md"
STORE = Path(__file__).with_name("paper_results.json")


def measure(name: str, method: str, quick: bool) -> list[dict]:
    """One method's figures at each size of one experiment."""
    experiment, runs = EXPERIMENTS[name], []
    for size in experiment.sizes[: experiment.quick if quick else None]:
        domain = experiment.shape(size)
        start = time.perf_counter()
        runs.append({"points": len(domain.points), **experiment.measure(method, domain)})
        seconds = time.perf_counter() - start
        print(f"{name}, {method}, {len(domain.points):,} points: {seconds:.1f} s", file=sys.stderr)
    return runs


def store(results: paper_report.Results) -> None:
    """Save four digits of each figure, a line for each experiment and method."""
    rounded = json.loads(json.dumps(results), parse_float=lambda text: float(f"{float(text):.4g}"))
    text = re.sub(r'("\w+": \[\{)', r"\n  \1", json.dumps(rounded, ensure_ascii=False))
    STORE.write_text(text.replace(" \n", "\n") + "\n", encoding="utf-8")


def rewrite_page(tables: dict[str, str]) -> None:
    """Replace what stands between `<!-- table NAME -->` and `<!-- end -->`."""
    text = re.sub(
        r"(<!-- table (\S+) -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}{tables[match[2]]}\n{match[3]}",
        PAGE.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    PAGE.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="print small sizes; write nothing")
    rest = f"rerun only these, and take the rest from {STORE.name}"
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS), help=rest)
    parser.add_argument(
        "--experiments", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS), help=rest
    )
    options = parser.parse_args()
    needed = ["robust_laplacian"] * ("robust_laplacian" in options.methods)
    needed += ["matplotlib"] * (not options.quick)
    if missing := [package for package in needed if not find_spec(package)]:
        parser.error(f"first run: pip install {' '.join(missing)}")

    kept = {} if options.quick or not STORE.exists() else json.loads(STORE.read_bytes())
    for name in options.experiments:
        for method in EXPERIMENTS[name].methods:
            if method in options.methods:
                kept.setdefault(name, {})[method] = measure(name, method, options.quick)
                if not options.quick:
                    store(kept)
    if options.quick:
        for name, table in paper_report.tables(kept).items():
            print(f"\n{name}\n{table}")
        return

    kept = json.loads(STORE.read_bytes())
    try:
        results = {n: {m: kept[n][m] for m in e.methods} for n, e in EXPERIMENTS.items()}
    except KeyError as error:
        sys.exit(f"Saved, but the page also needs {error}: run again without options.")
    rewrite_page(paper_report.tables(results))
    paper_report.plots(results, PAGE.parent / "images")


if __name__ == "__main__":
    main()
