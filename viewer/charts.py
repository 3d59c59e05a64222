"""The statistics of many runs as one self-contained HTML file, with what matters first."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from ..model.files import StrPath
from ..model.text.wording import counted
from ..stats import Summary
from ..stats.summary import LEAST_DRIFT
from ..stats.trends import Trend
from .report import styles, write_html

MOST_ROWS, MOST_SKILLS = 6, 16
"""A table shows this many rows, and the rest on request."""
UNITS = {"time": " s", "force": " N", "score": ""}
LEAST_RANGE = 10
"""A chart spans at least this many times the least drift, so that noise looks like noise."""


class _Html(str):
    """Text that is markup already."""


def write_charts(summary: Summary, path: StrPath) -> None:
    """Writes the page of `kinetree stats -o`. Sections with nothing to show are left out."""
    found, name = summary.described(), escape(summary.task_name)
    unknown = [
        (g["count"], _counts(g["skills"]), g["message"], f"{g['file']} at {g['t']:.2f} s")
        for g in found["unknown"]
    ]
    cards = {
        "What stops it most": _stops(found["stops"]),
        "What drifts": _drifts(summary, found["drifts"]),
        "Unknown alarms, by likeness": _table(("Count", "In", "Such as", "Teach"), unknown),
        "Each skill, pass by pass": _skills(summary, found),
        "Left out": _table(("Why",), [(each["reason"],) for each in found["unreadable"]]),
    }
    write_html(
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{name} · kinetree</title>'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f'<style>{styles("base", "charts")}</style><header><span class="brand">kinetree</span>'
        f"<h1>{name}</h1><span>{found['succeeded']} of {counted(found['runs'], 'run')} succeeded."
        f'</span></header><div class="tiles">{"".join(_tiles(summary, found))}</div>'
        + "".join(
            f'<section class="card"><h2>{h}</h2>{c}</section>' for h, c in cards.items() if c
        ),
        path,
    )


def _tiles(summary: Summary, found: dict[str, Any]) -> Iterable[str]:
    alarms, delay_s = (sum(each[key] for each in found["stops"]) for key in ("count", "delay"))
    cycle = "none" if found["cycle"] is None else f"{found['cycle']:.1f} s"
    for figure, words, chart in (
        (
            f"{summary.succeeded / summary.runs:.0%}",
            "of the runs succeed",
            _chart(summary.success, 1),
        ),
        (cycle, "for a cycle", _chart(summary.cycle, LEAST_RANGE * LEAST_DRIFT["time"][0])),
        (str(alarms), f"{'stop' if alarms == 1 else 'stops'}, which cost {delay_s:.0f} s", ""),
    ):
        yield f'<div class="card"><div><strong>{figure}</strong>{words}</div>{chart}</div>'


def _stops(stops: Sequence[dict[str, Any]]) -> str:
    """The causes of stops, each with a bar: red for the runs that it ended, and then the rest."""
    most = max((each["count"] for each in stops), default=1)

    def bar(stop: dict[str, Any]) -> _Html:
        ended, rest = stop["runs_ended"] / most, (stop["count"] - stop["runs_ended"]) / most
        return _Html(
            f'<i class="ended" style="width:{ended:.1%}"></i><i style="width:{rest:.1%}"></i>'
        )

    rows = [
        (s["skill"], s["cause"], bar(s), s["count"], s["runs_ended"], f"{s['delay']:.0f} s")
        for s in stops
    ]
    return _table(("Skill", "Cause", "", "Times", "Runs ended", "Delay"), rows)


def _drifts(summary: Summary, drifts: Sequence[dict[str, Any]]) -> str:
    rows = [
        (
            each["skill"],
            quantity := each["quantity"],
            *(f"{each[key]:.2f}{UNITS[quantity]}" for key in ("before", "lately")),
            f"the last {each['passes']}",
            _trend(summary, each["skill"], quantity, drifts=True),
        )
        for each in drifts
    ]
    return _table(("Skill", "Its", "Was", "Is", "Passes", "On average"), rows)


def _skills(summary: Summary, found: dict[str, Any]) -> str:
    drifting = {(each["skill"], each["quantity"]) for each in found["drifts"]}
    rows = [
        (
            name := each["skill"],
            each["runs"],
            _counts(each["kinds"]),
            each["recoveries"] or "",
            *(_trend(summary, name, q, drifts=(name, q) in drifting) for q in UNITS),
        )
        for each in found["skills"]
        if each["runs"]
    ]
    header = "Skill", "Runs", "Alarms", "Recoveries", "Time", "Mean force", "Highest score, of 1"
    return _table(header, rows, MOST_SKILLS)


def _trend(summary: Summary, skill: str, quantity: str, *, drifts: bool) -> _Html:
    """A skill's quantity as its mean, beside a small chart of it."""
    if (mean := (trend := summary.skills[skill].trends[quantity]).mean) is None:
        return _Html()
    size, share = LEAST_DRIFT[quantity]
    chart = _chart(trend, LEAST_RANGE * max(size, share * mean))
    words = f"<b>{mean:.2f}{UNITS[quantity]}</b>"
    return _Html(f'<span class="trend{" drifts" * drifts}">{words}{chart}</span>')


def _chart(trend: Trend, least_range: float) -> str:
    """A line of the trend's values in their order, as SVG. Its title gives their range."""
    if len(values := trend.curve()[1]) < 2:
        return ""
    low, high = values.min(), values.max()
    heights = 10 - 18 * (values - (low + high) / 2) / max(high - low, least_range)
    across = np.linspace(0, 100, len(values))
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, heights, strict=True))
    return (
        f'<svg viewBox="0 0 100 20" preserveAspectRatio="none"><title>From {low:.2f} to '
        f'{high:.2f}</title><polyline points="{points}"/></svg>'
    )


def _table(header: Sequence[str], rows: Sequence[Iterable[object]], most: int = MOST_ROWS) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (cell if isinstance(cell, _Html) else escape(str(cell)) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

    def table(some: Sequence[Iterable[object]]) -> str:
        return f"<table>{line('th', header)}{''.join(line('td', row) for row in some)}</table>"

    rest = f"<details><summary>And {len(rows) - most} more</summary>{table(rows[most:])}</details>"
    return table(rows[:most]) + rest * (len(rows) > most) if rows else ""


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items())
