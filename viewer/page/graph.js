// The task graph: each chain of skills runs down a column, with its recoveries and other branches to the right.

const STEP = 52;

function drawGraph() {
  const { edges, skills, flow } = view.task;
  const from = (...kinds) => Map.groupBy(edges.filter(([kind]) => kinds.includes(kind)), ([, source]) => source);
  const [onward, recoveries] = [from("next", "decision"), from("recovery")];
  const width = Math.max(...skills.map((skill) => nodeWidth(starred(skill))));
  const longest = Math.max(0, ...edges.filter(([kind]) => kind === "decision").map((edge) => edge[3].length));
  const stride = Math.max(width + 130, 6.5 * longest + 30);
  const places = new Map();
  const put = (id, column, row) => places.set(id, { x: column * stride, y: row * STEP });

  // Places a recovery's skills and their own recoveries, and returns the first free row below.
  function placeRecovery(first, column, row) {
    for (let id = first; id !== undefined; id = onward.get(id)?.[0][2]) {
      put(id, column, row);
      row = placeRecoveries(id, column, row);
    }
    return row;
  }
  function placeRecoveries(id, column, row) {
    let free = row;
    for (const [, , target] of recoveries.get(id) ?? []) free = placeRecovery(target, column + 1, free);
    return Math.max(free, row + 1);
  }

  // A branch gets a column of its own, right of everything so far.
  // Where branches meet, the chain goes on in the first one's column.
  const [columns, rows] = [new Map(), new Map()];
  const leadOn = (id, column, row) =>
    (onward.get(id) ?? []).forEach(([kind, , target], index) => {
      if (!index && !columns.has(target)) columns.set(target, column);
      if (!places.has(target)) rows.set(target, Math.max(rows.get(target) ?? 0, row + (kind === "decision" ? 0.6 : 0)));
    });
  leadOn(0, 0, 0.4);
  let below = 0; // The skills of a repertoire have no incoming edge, and are stacked.
  for (const id of flow) {
    const free = () => Math.round(Math.max(-stride, ...[...places.values()].map(({ x }) => x)) / stride) + 1;
    const [column, row] = rows.has(id) ? [columns.get(id) ?? free(), rows.get(id)] : [0, below];
    put(id, column, row);
    below = placeRecoveries(id, column, row);
    leadOn(id, column, below);
  }

  const links = edges.flatMap(([kind, source, target, anomaly], index) => {
    const [a, b] = [places.get(source) ?? { x: 0, y: -13 }, places.get(target)];
    const link = (d) => svg("path", { class: `link ${kind}`, d, "marker-end": "url(#arrow)" });
    const note = (x, y, anchor, text) => svg("text", { class: "note", x, y, "text-anchor": anchor }, text);
    const [middle, turn] = [width / 2, b && b.y - (kind === "decision" ? 44 : 26)];
    if (!b) return [link(`M${a.x + width} ${a.y + 6}h24`), note(a.x + width + 28, a.y + 10, "start", anomaly)];
    if ((kind === "next" || kind === "decision") && b.y > a.y) {
      const words = anomaly ? [note(b.x + middle + 6, b.y - 24, "start", anomaly)] : [];
      return [link(`M${a.x + middle} ${a.y + 13}V${Math.max(turn, a.y + 13)}H${b.x + middle}V${b.y - 14}`), ...words];
    }
    if (kind === "recovery") {
      return [link(`M${a.x + width} ${a.y}h16V${b.y}H${b.x - 1}`), note(b.x - 10, b.y - 7, "end", anomaly)];
    }
    const out = Math.min(a.x, b.x) - 18 - 8 * (index % 4);
    const stacked = edges.slice(0, index).filter(([other, start]) => other === "retry" && start === source).length;
    return [
      link(`M${a.x} ${a.y + 6}H${out}V${b.y - 6}H${b.x - 1}`),
      note(Math.min(a.x, b.x) - 48, a.y + 10 + 14 * stacked, "end", kind === "retry" ? `${anomaly}: retry` : anomaly),
    ];
  });
  const rejoins = view.task.rejoins.map(([, last, target]) => {
    const [a, b] = [places.get(last), places.get(target)];
    const lane = b.x + width + 8;
    return svg("path", { class: "link rejoin", d: `M${a.x + 12} ${a.y + 13}v11H${lane}V${b.y + 8}H${b.x + width + 1}`, "marker-end": "url(#arrow)" }, svg("title", {}, `rejoins at ${skillById(target).name}`));
  });
  const arrow = svg(
    "marker",
    { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 5, markerHeight: 5, orient: "auto" },
    svg("path", { class: "arrow", d: "M0 0L8 4L0 8z" }),
  );
  const nodes = skills.map((skill) => drawNode({ ...places.get(skill.id), width, skill }));
  $("#canvas > g").replaceChildren(arrow, ...links, ...rejoins, ...nodes);
  fit();
}
