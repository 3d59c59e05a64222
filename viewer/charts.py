"""Charts of the statistics of many runs, as one self-contained HTML file."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from plotly.graph_objects import Bar, Figure, Scatter
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots

from ..model.files import StrPath
from ..stats import Summary
from ..stats.trends import Trend
from .report import PAGE, write_html

MOST_STOPS, MOST_SKILLS = 12, 24
STEADY, DRIFTING, FAILING, GRID = "#4a8fe7", "#e0692b", "#c62f2f", "rgba(128,140,160,0.25)"
TITLES = {
    "time": "time (s)",
    "force": "mean force (N)",
    "score": "highest score (the threshold is 1)",
}


def write_charts(summary: Summary, path: StrPath) -> None:
    """Writes the page of `kinetree stats -o`. Sections with nothing to show are left out."""
    found = summary.described()
    cycle = f" A cycle takes {found['cycle']:.1f} s." if found["cycle"] else ""
    skills = [
        (
            s["skill"],
            s["runs"],
            _seconds(s["duration"]),
            _format_counts(s["kinds"]),
            s["recoveries"],
        )
        for s in found["skills"]
    ]
    unknown = [
        (g["count"], _format_counts(g["skills"]), g["message"], f"{g['file']} at {g['t']:.2f} s")
        for g in found["unknown"]
    ]
    cards = {
        "Over the runs": _figure_html(_overview(summary), 240),
        "What stops it most": _stops(found["stops"][:MOST_STOPS]),
        "Skills": _table(("Skill", "Runs", "Time", "Alarms", "Recoveries"), skills),
        "Each pass of each skill; what drifts is orange": _trends(summary, found["drifts"]),
        "Unknown alarms, by likeness": _table(("Count", "In", "Such as", "Teach"), unknown),
        "Left out": _table(("Why",), [(each["reason"],) for each in found["unreadable"]]),
    }
    name = escape(summary.task_name)
    write_html(
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{name} · kinetree</title>'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<style>{(PAGE / 'page.css').read_text('utf-8')}</style><script>{get_plotlyjs()}</script>"
        f'<body class="charts"><header><span class="brand">kinetree</span><h1>{name}</h1>'
        f"<span>{found['succeeded']} of {found['runs']} runs succeeded.{cycle}</span></header>"
        + "".join(
            f'<section class="card"><h2>{h}</h2>{c}</section>' for h, c in cards.items() if c
        ),
        path,
    )


def _overview(summary: Summary) -> Figure:
    figure = make_subplots(1, 2, subplot_titles=("share of runs that succeed", "cycle time (s)"))
    figure.add_trace(_curve(summary.success, STEADY), 1, 1).update_yaxes(range=(-0.05, 1.05), col=1)
    return figure.add_trace(_curve(summary.cycle, STEADY), 1, 2)


def _stops(stops: Sequence[dict[str, Any]]) -> str:
    """A bar chart of the causes of stops, as HTML."""
    names = [_label(": ".join(filter(None, (s["skill"], s["cause"])))) for s in stops]
    ended = [each["runs_ended"] for each in stops]
    went_on = [each["count"] - each["runs_ended"] for each in stops]
    bars = [
        Bar(y=names, x=counts, name=name, marker_color=colour, orientation="h")
        for name, counts, colour in (
            ("ended the run", ended, FAILING),
            ("went on", went_on, STEADY),
        )
    ]
    figure = Figure(bars, {"barmode": "stack", "yaxis": {"autorange": "reversed"}})
    return _figure_html(figure, 90 + 28 * len(stops)) if stops else ""


def _trends(summary: Summary, drifts: Sequence[dict[str, Any]]) -> str:
    """Each skill's time, force and score over its passes, as HTML. Drifting skills come first."""
    drifting = {(each["skill"], each["quantity"]) for each in drifts}
    passed = [name for name, each in summary.skills.items() if each.trends["time"].count]
    shown = sorted(passed, key=lambda n: all(n != name for name, _ in drifting))[:MOST_SKILLS]
    if not shown:
        return ""
    titles = [f"{_label(name)}: {title}" for name in shown for title in TITLES.values()]
    figure = make_subplots(len(shown), 3, subplot_titles=titles, vertical_spacing=0.4 / len(shown))
    for row, name in enumerate(shown, 1):
        for column, (quantity, trend) in enumerate(summary.skills[name].trends.items(), 1):
            colour = DRIFTING if (name, quantity) in drifting else STEADY
            figure.add_trace(_curve(trend, colour), row, column)
    return _figure_html(figure, 40 + 160 * len(shown))


def _curve(trend: Trend, colour: str) -> Scatter:
    x, y = trend.curve()
    return Scatter(x=x, y=y, mode="markers", marker={"color": colour, "size": 5}, showlegend=False)


def _figure_html(figure: Figure, height: int) -> str:
    clear, margin = "rgba(0,0,0,0)", {"l": 40, "r": 10, "t": 30, "b": 30}
    figure.update_layout(template="none", paper_bgcolor=clear, plot_bgcolor=clear, margin=margin)
    figure.update_layout(font_color="#7a869a", height=height).update_annotations(font_size=12)
    figure.update_xaxes(gridcolor=GRID, zeroline=False)
    figure.update_yaxes(gridcolor=GRID, zeroline=False, automargin=True)
    config = {"displayModeBar": False, "responsive": True}
    return str(figure.to_html(config, full_html=False, include_plotlyjs=False))


def _table(header: Sequence[str], rows: Sequence[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table>{line('th', header)}{body}</table>" if rows else ""


def _label(name: str) -> str:
    """Escapes a name for Plotly, which reads some HTML in its labels."""
    return escape(name, quote=False)


def _format_counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items())


def _seconds(duration_s: float | None) -> str:
    return "" if duration_s is None else f"{duration_s:.2f} s"
