"""Markdown tables and plots from the results of paper_figures.py."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapes
from paper_experiments import BANDWIDTHS, BETAS, CONDITIONS, EXPERIMENTS

#: results[experiment][method] lists, for each size, the figures and the number of "points".
Results = dict[str, dict[str, list[dict[str, Any]]]]
LABELS = {
    "paper": "`paper`",
    "calibrated": "`calibrated`",
    "fem": "FEM",
    "fem_blended": "blended FEM",
}
PUBLISHED = ["published PIM", "published FEM"]
COLORS = {
    "paper": "#d55e00",
    "calibrated": "#0072b2",
    "draft": "#56b4e9",
    "fem": "#000000",
    "fem_blended": "#999999",
    "robust_laplacian": "#009e73",
}
#: An error counts as lower than ours when it is lower by this factor.
MARGIN = 1.1


def tables(results: Results) -> dict[str, str]:
    """The Markdown for each marked place in the page."""
    made = {"losses": _markdown(*_losses(results))}
    for name, runs in results.items():
        layout = _beta if name == "beta" else _sweep if name.endswith("bandwidth") else _comparison
        made[name] = _markdown(*layout(name, runs))
    return made


def _markdown(*rows: Iterable[Any]) -> str:
    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return np.format_float_positional(cell, 3, fractional=False, trim="-")
        return f"{cell:,}" if isinstance(cell, int) else LABELS.get(cell, cell)

    lines = [[text(cell) for cell in row] for row in rows]
    lines.insert(1, ["---"] * len(lines[0]))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _columns(name: str, runs: dict[str, Any]) -> Iterator[tuple[str, list[int], dict[str, Any]]]:
    """Each figure with its point counts and every method's values; a list becomes its mean."""
    first = next(iter(runs.values()))
    counts = [run["points"] for run in first]
    for figure in [key for key in first[0] if key != "points"]:
        published = EXPERIMENTS[name].published.get(figure, [])
        columns = {label: row[: len(counts)] for label, row in zip(PUBLISHED, published)}
        for method, sizes in runs.items():
            columns[method] = [float(np.mean(run[figure])) for run in sizes]
        yield figure, counts, columns


def _comparison(name: str, runs: dict[str, Any]) -> Iterator[list[Any]]:
    experiment = EXPERIMENTS[name]
    dim = experiment.shape(experiment.sizes[0]).dim
    for index, (figure, counts, columns) in enumerate(_columns(name, runs)):
        if index == 0:
            yield ["", "Points", *columns]
        for row, count in enumerate(counts):
            yield ["" if row else figure, count, *(values[row] for values in columns.values())]
        if len(counts) > 2:
            orders = [
                shapes.convergence_order(
                    experiment.theirs[: len(counts)] if label in PUBLISHED else counts, values, dim
                )
                for label, values in columns.items()
            ]
            yield ["", "*order*", *(f"*{order:.1f}*" for order in orders)]


def _sweep(name: str, runs: dict[str, Any]) -> Iterator[list[Any]]:
    yield ["", "Method", "Points", *(f"{bandwidth:g}" for bandwidth in BANDWIDTHS)]
    for condition in CONDITIONS:
        for method, sizes in runs.items():
            for run in sizes:
                yield [condition, method, run["points"], *run[condition]]


def _beta(name: str, runs: dict[str, Any]) -> Iterator[list[Any]]:
    (run,) = runs["paper"]
    yield ["beta", "Penalty", "ALM", "ALM steps", "ALM's last boundary error"]
    for beta, penalty, alm in zip(BETAS, run["Penalty"], run["ALM"]):
        history = run[f"history {beta:g}"]
        yield [f"{beta:g}", penalty, alm, len(history), f"{history[-1]:.1e}"]


def _losses(results: Results) -> Iterator[list[Any]]:
    """Each figure in which another method measured here beats `calibrated` at the largest size."""
    yield ["Experiment", "Figure", "Points", "calibrated", "Lower error"]
    for name, runs in results.items():
        if "calibrated" not in runs or name.endswith("bandwidth"):
            continue
        for figure, counts, columns in _columns(name, runs):
            ours = columns["calibrated"][-1]
            better = [
                f"{LABELS.get(method, method)} {ours / columns[method][-1]:.1f}×"
                for method in runs
                if MARGIN * columns[method][-1] < ours
            ]
            if better:
                yield [name.replace("-", " "), figure, counts[-1], ours, ", ".join(better)]


def plots(results: Results, folder: Path) -> None:
    """Write the convergence, mode and parameter plots."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter
    from PIL import Image

    def save(figure: Any, name: str) -> None:
        for axes in figure.axes:
            axes.grid(alpha=0.25)
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.yaxis.set_minor_formatter(NullFormatter())
        path = folder / f"accuracy-{name}.png"
        figure.savefig(path, dpi=80)
        Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path)

    def legend(figure: Any) -> None:
        entries = figure.axes[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=8, frameon=False)

    def style(method: str) -> dict[str, Any]:
        if method in PUBLISHED:
            color = COLORS["paper" if method == PUBLISHED[0] else "fem"]
            return {"label": method, "color": color, "linestyle": ":"}
        return {"label": LABELS.get(method, method).strip("`"), "color": COLORS[method]}

    figure = Figure((11, 6.5), layout="constrained")
    for name, column in zip(["disk", "ball", "two-holes"], figure.subplots(2, 3).T):
        for axes, (condition, counts, columns) in zip(column, _columns(name, results[name])):
            for method, values in columns.items():
                axes.loglog(counts, values, marker=".", **style(method))
            axes.set(title=f"{name.replace('-', ' ')}, {condition}", xlabel="points")
            axes.set_ylabel("relative error" if name == "disk" else "")
    legend(figure)
    save(figure, "convergence")

    figure = Figure((11, 5.5), layout="constrained")
    for name, row in zip(["disk", "ball"], figure.subplots(2, 4)):
        for method, sizes in results[f"{name}-modes"].items():
            for axes, key in zip(row, [key for key in sizes[-1] if key != "points"]):
                values = sizes[-1][key]
                axes.semilogy(
                    np.arange(len(values)) + 1 + key.startswith("Neumann"), values, **style(method)
                )
                axes.set(title=f"{name}, {key}", xlabel="mode")
    legend(figure)
    save(figure, "modes")

    figure = Figure((11, 3.4), layout="constrained")
    *sweeps, alm = figure.subplots(1, 3)
    for axes, condition in zip(sweeps, CONDITIONS):
        for method, sizes in results["disk-bandwidth"].items():
            for index, run in enumerate(sizes):
                line = style(method) | {"label": f"_{index}" if index else method}
                axes.semilogy(BANDWIDTHS, run[condition], marker=".", **line)
        axes.set(title=f"disk, {condition}", xlabel="bandwidth", ylabel="relative error")
    sweeps[0].legend(fontsize="small")
    for beta in BETAS[:5]:
        history = results["beta"]["paper"][0][f"history {beta:g}"]
        alm.loglog(np.arange(len(history)) + 1, history, label=f"beta = {beta:g}")
    alm.set(title="ALM", xlabel="step", ylabel="boundary error")
    alm.legend(fontsize="small")
    save(figure, "parameters")
