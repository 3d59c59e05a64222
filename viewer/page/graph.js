// The task graph: each chain of skills runs down a column, with its recoveries to the right.

const STEP = 52;

function drawGraph() {
  const { edges, skills, flow } = view.task;
  const next = new Map(edges.filter(([kind]) => kind === "next").map(([, from, to]) => [from, to]));
  const recoveries = Map.groupBy(edges.filter(([kind]) => kind === "recovery"), ([, from]) => from);
  const width = Math.max(...skills.map((skill) => nodeWidth(starred(skill), false, true)));
  const places = new Map();

  // Returns the first free row below the chain and all that hangs from it.
  function placeChain(first, column, row) {
    for (let id = first; id !== undefined; id = next.get(id)) {
      places.set(id, { x: column * (width + 130), y: row * STEP });
      let free = row;
      for (const [, , target] of recoveries.get(id) ?? []) free = placeChain(target, column + 1, free);
      row = Math.max(free, row + 1);
    }
    return row;
  }
  placeChain(flow[0], 0, 0);

  const links = edges.flatMap(([kind, from, to, anomaly], index) => {
    const [a, b] = [places.get(from), places.get(to)];
    const link = (d) => svg("path", { class: `link ${kind}`, d, "marker-end": "url(#arrow)" });
    const note = (x, y, anchor, text) => svg("text", { class: "note", x, y, "text-anchor": anchor }, text);
    if (kind === "next") return [link(`M${a.x + width / 2} ${a.y + 13}V${b.y - 14}`)];
    if (kind === "recovery") {
      return [link(`M${a.x + width} ${a.y}h16V${b.y}H${b.x - 1}`), note(b.x - 10, b.y - 7, "end", anomaly)];
    }
    const out = Math.min(a.x, b.x) - 18 - 8 * (index % 4);
    const stacked = edges.slice(0, index).filter(([other, source]) => other === "retry" && source === from).length;
    return [
      link(`M${a.x} ${a.y + 6}H${out}V${b.y - 6}H${b.x - 1}`),
      note(Math.min(a.x, b.x) - 48, a.y + 10 + 14 * stacked, "end", `${anomaly}: retry`),
    ];
  });
  const arrow = svg(
    "marker",
    { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 5, markerHeight: 5, orient: "auto" },
    svg("path", { class: "arrow", d: "M0 0L8 4L0 8z" }),
  );
  const nodes = skills.map((skill) =>
    drawNode({ ...places.get(skill.id), width, label: starred(skill), skill: skill.id, onclick: () => choose(skill.id) }),
  );
  $("#canvas > g").replaceChildren(arrow, ...links, ...nodes);
}
