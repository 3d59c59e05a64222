"""Finding things on the page."""

NASTY = '<img src=x onerror=alert(1)> "a" & b'
DESKTOP, TABLET = {"width": 1400, "height": 820}, {"width": 820, "height": 1180}


def button(page, name):
    return page.get_by_role("button", name=name)


def tab(page, name):
    return page.get_by_role("tab", name=name)


def node(page, path):
    return page.locator(f'.node[data-path="{path}"]')


def traces(page, plot, axis="y"):
    page.wait_for_function(f"document.querySelector('{plot}').data")
    script = f"(plot) => plot.data.map((trace) => [trace.name, trace.{axis}])"
    return dict(page.locator(plot).evaluate(script))


def things(page):
    """What the scene last drew."""
    page.wait_for_function("document.querySelector('#world').things")
    plain = "({ mesh, ...rest }) => ({ ...rest, faces: mesh.faces.length / 3 })"
    return page.locator("#world").evaluate(f"(world) => world.things.map({plain})")


def confirm(page):
    page.locator("#confirm [value=yes]").click()
