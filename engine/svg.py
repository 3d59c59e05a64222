"""A tree as a picture, laid out without Graphviz."""

from itertools import count
from xml.etree.ElementTree import Element, SubElement

from py_trees.behaviour import Behaviour

from .symbols import kind_of

ROW, HEIGHT, GAP, MARGIN, PADDING = 30, 22, 28, 16, 8
"""The layout's distances, in pixels."""
CHARACTER = 7.3
"""The width in pixels of a character at 12 px. The font is monospaced so that this is known."""

STYLE = """
text { font: 12px ui-monospace, Menlo, Consolas, monospace; fill: #1c2330; white-space: pre }
path { fill: none; stroke: #8a94a6 }
rect { fill: #fff; stroke: #8a94a6 }
.page { fill: #f7f8fa; stroke: none }
.Sequence { fill: #ffe7c2 } .Selector { fill: #d3edf7 } .Parallel { fill: #e3f3d4 }
@media (prefers-color-scheme: dark) {
  text { fill: #e8ecf3 } rect { fill: #232a36 } .page { fill: #151a22 }
  .Sequence { fill: #5c4218 } .Selector { fill: #1d4a5c } .Parallel { fill: #34501f }
}
"""


def drawn(root: Behaviour) -> Element:
    """The tree as SVG: the root at the left, and a row for each leaf in the order of ticking."""
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg")
    SubElement(svg, "style").text = STYLE
    SubElement(svg, "rect", {"class": "page", "width": "100%", "height": "100%"})
    rows, rights = count(), []

    def place(node: Behaviour, x: float, column_width: float) -> float:
        """Draws the subtree, and returns the y coordinate of its root."""
        rights.append(right := x + _width(node))
        child_x = x + column_width + GAP
        widest = max(map(_width, _branches(node)), default=0)
        heights = [place(child, child_x, widest) for child in node.children]
        y = heights[0] if heights else MARGIN + ROW * next(rows) + HEIGHT / 2
        for child_y in heights:
            SubElement(
                svg, "path", d=f"M{right:g} {y:g}H{child_x - GAP / 2:g}V{child_y:g}H{child_x:g}"
            )
        box = {
            "x": x,
            "y": y - HEIGHT / 2,
            "width": _width(node),
            "height": HEIGHT,
            "rx": 4 if heights else HEIGHT / 2,
        }
        SubElement(
            svg,
            "rect",
            {"class": kind_of(node).name, **{key: f"{value:g}" for key, value in box.items()}},
        )
        SubElement(svg, "text", x=f"{x + PADDING:g}", y=f"{y + 4:g}").text = _label(node)
        return y

    place(root, MARGIN, _width(root))
    width = f"{max(rights) + MARGIN:.0f}"
    height = f"{2 * MARGIN + ROW * (next(rows) - 1) + HEIGHT}"
    svg.attrib.update(width=width, height=height, viewBox=f"0 0 {width} {height}")
    return svg


def _branches(node: Behaviour) -> list[Behaviour]:
    return [child for child in node.children if child.children]


def _label(node: Behaviour) -> str:
    return f"{kind_of(node).symbol} {node.name}" if node.children else node.name


def _width(node: Behaviour) -> float:
    return round(CHARACTER * len(_label(node))) + 2 * PADDING
