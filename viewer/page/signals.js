// What the robot measured during the part of the run that the timeline shows.

const MOST_POINTS = 1500;
const MOST_CHANNELS = 24;

function drawMeasured() {
  const [from, to] = visibleInterval();
  const all = view.run.poses.slice(Math.max(indexAt(view.run.poses, from), 0), indexAt(view.run.poses, to) + 2);
  const poses = all.filter((_, index) => index % Math.ceil(all.length / MOST_POINTS) === 0);
  const { wrench, others = {} } = view.run.poses[0] ?? {};
  const part = (first) => [..."xyz"].map((name, i) => [`${first ? "t" : "f"}${name}`, (pose) => pose.wrench?.[first + i]]);
  const named = (names) => names.map((name) => [name, (pose) => pose.others[name]]);
  const rows = [
    ["force (N)", wrench ? part(0) : []],
    ["torque (Nm)", wrench ? part(3) : []],
    ["gripper", named("gripper" in others ? ["gripper"] : [])],
    ["extra channels", named(Object.keys(others).filter((name) => name !== "gripper").slice(0, MOST_CHANNELS))],
  ].filter(([, channels]) => channels.length);

  const nothing = { text: "Only the pose was measured.", showarrow: false, xref: "paper", yref: "paper" };
  const layout = { margin: { l: 56, r: 8, t: 8, b: 34 }, hovermode: "x", shapes: [cursorLine()], legend: { orientation: "h", y: 1, yanchor: "bottom" }, annotations: rows.length ? [] : [nothing] };
  const traces = rows.flatMap(([title, channels], row) => {
    const suffix = row ? row + 1 : "";
    layout[`yaxis${suffix}`] = axis(title, { domain: [1 - (row + 1) / rows.length, 1 - (row + 0.1) / rows.length], fixedrange: true });
    layout.xaxis = axis("time (s)", { range: [from, to], anchor: `y${suffix}`, fixedrange: true });
    return channels.map(([name, value], i) => ({
      x: poses.map(({ t }) => t), y: poses.map(value), name: plainText(name), yaxis: `y${suffix}`, mode: "lines",
      showlegend: row === 0 || title === "extra channels",
      line: { color: channels.length === 3 ? AXIS_COLOURS[i] : SKILL_COLOURS[i % SKILL_COLOURS.length], width: 1.5 },
    }));
  });
  plot($("#measured"), traces, layout);
}
