"""A tree's outline as a picture, and the drawn signs that the page shares with it."""

from xml.etree.ElementTree import Element, SubElement

from .outline import Row, Sign, flattened

SIGNS: dict[Sign, str] = {
    "skill": "M2 12C7 12 6 5 11 5M11 5a1.6 1.6 0 1 0 3.2 0a1.6 1.6 0 1 0-3.2 0",
    "recovery": "M3 2.5v4a4 4 0 0 0 4 4h6.5M10.5 7.5l3 3l-3 3",
    "retry": "M3.2 6a5.2 5.2 0 1 1-.1 3.8M2.8 2.5V6.2h3.7",
    "jump": "M2.5 13V9a4 4 0 0 1 4-4h7M10.5 2l3 3l-3 3",
    "fork": "M1.5 8H6l4-4.5h4M6 8l4 4.5h4",
    "loop": "M2.5 8V7a3 3 0 0 1 3-3h8M11.5 2l2 2l-2 2M13.5 8v1a3 3 0 0 1-3 3h-8M4.5 10l-2 2l2 2",
    "sequence": "M2 8h12M10 4l4 4l-4 4",
    "selector": "M5 5.5a3 3 0 1 1 4.6 2.5C8.5 8.7 8 9.2 8 10.5M8 13.4v.2",
    "parallel": "M2 5h12M11.5 2.5L14 5l-2.5 2.5M2 11h12M11.5 8.5L14 11l-2.5 2.5",
    "leaf": "M5 8a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
}
"""Each sign as the path of a line drawing, 16 units square."""
ROW, INDENT, MARGIN, GAP = 26, 20, 16, 24
"""The layout's distances, in pixels."""
CHARACTER = 7.3
"""The width in pixels of a character at 12 px. The font is monospaced so that this is known."""

STYLE = """
text { font: 12px ui-monospace, Menlo, Consolas, monospace; fill: #1c2330; white-space: pre }
.fact { fill: #5f6b7d } .page { fill: #fff }
path { fill: none; stroke: #2563c9; stroke-width: 1.5; stroke-linecap: round }
path.recovery, path.retry { stroke: #9a6200 } path.rail { stroke: #d5dae3; stroke-width: 1 }
@media (prefers-color-scheme: dark) {
  text { fill: #e6eaf1 } .fact { fill: #98a4b6 } .page { fill: #1a202a } path { stroke: #6ea8ff }
  path.recovery, path.retry { stroke: #f3c05f } path.rail { stroke: #374152 }
}
"""


def drawn(root: Row) -> Element:
    """The rows as SVG, each with its sign, and with a rail beside the rows under it."""
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg")
    SubElement(svg, "style").text = STYLE
    SubElement(svg, "rect", {"class": "page", "width": "100%", "height": "100%"})
    rows = [(MARGIN + INDENT * depth, row) for depth, row in flattened(root)]
    facts_x = max(x + INDENT + CHARACTER * len(row.label) for x, row in rows) + GAP
    achieves_x = facts_x + CHARACTER * max(len(f"in {row.frame}") for _, row in rows) + GAP

    def write(x: float, y: float, text: str, kind: str) -> None:
        SubElement(svg, "text", {"class": kind}, x=f"{x:.0f}", y=f"{y + 12}").text = text

    for number, (x, row) in enumerate(rows):
        y, below = MARGIN + ROW * number, ROW * (len([*flattened(row)]) - 1)
        SubElement(
            svg, "path", {"class": row.sign}, d=SIGNS[row.sign], transform=f"translate({x} {y})"
        )
        if below:
            SubElement(svg, "path", {"class": "rail"}, d=f"M{x + 8} {y + 20}v{below - 4}")
        write(x + INDENT + 2, y, row.label, "label")
        if row.frame:
            write(facts_x, y, f"in {row.frame}", "fact")
            write(achieves_x, y, row.achieves, "fact")
    width = f"{achieves_x + CHARACTER * max(len(row.achieves) for _, row in rows) + MARGIN:.0f}"
    height = f"{2 * MARGIN + ROW * (len(rows) - 1) + 16}"
    svg.attrib.update(width=width, height=height, viewBox=f"0 0 {width} {height}")
    return svg
