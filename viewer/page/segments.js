// The demonstrations as coloured segments over their signals, and the tools to change them.

const SIGNAL_ROWS = [["position (m)", ["x", "y", "z"]], ["force (N)", ["fx", "fy", "fz"]], ["gripper", ["gripper"]]];
let busy = false;

async function editSkill(action, skill, more = {}) {
  busy = true;
  render();
  await post("edit", { action, skill, recording: view.task.demonstrations[$("#demonstration").selectedIndex].recording, ...more });
  busy = false;
  render();
}

function drawSegments() {
  const demonstration = view.task.demonstrations[$("#demonstration").selectedIndex];
  const end = Math.max(demonstration.t.at(-1), demonstration.segments.at(-1)[2]);
  const editable = view.live?.editable && !busy;
  const percent = (t) => `${(100 * t) / end}%`;

  const buttons = demonstration.segments.map(([id, from, to]) => {
    const style = `left: ${percent(from)}; width: ${percent(to - from)}; background: ${skillColour(id)}55`;
    const { name } = skillById(id);
    return html("button", { style, title: name, class: id === shownSkill().id && "chosen", onclick: () => choose(id) }, name);
  });
  const handles = demonstration.segments.slice(0, -1).map(([id, , to]) =>
    html("div", { class: "handle", style: `left: ${percent(to)}`, onpointerdown: (event) => dragBoundary(event, id, end) }),
  );
  $("#strip").replaceChildren(...buttons, ...(editable ? handles : []));
  drawEditor(demonstration, editable);
  whenChanged("recording", [demonstration], () => drawRecording(demonstration, end));
}

function dragBoundary(down, skill, end) {
  const [handle, strip] = [down.target, $("#strip").getBoundingClientRect()];
  const share = (event) => Math.min(Math.max((event.clientX - strip.left) / strip.width, 0), 1);
  handle.setPointerCapture(down.pointerId);
  handle.onpointermove = (event) => (handle.style.left = `${100 * share(event)}%`);
  handle.onpointerup = (event) => {
    handle.onpointermove = null;
    if (Math.abs(event.clientX - down.clientX) > 2) editSkill("move", skill, { at_s: share(event) * end });
  };
}

function drawEditor(demonstration, editable) {
  const skill = shownSkill();
  const segment = demonstration.segments.find(([id]) => id === skill.id);
  if (!editable || !segment) {
    const hint = editable ? "Pick a skill above to edit it." : "To edit skills, open the task with kinetree view.";
    return $("#editor").replaceChildren(html("span", { class: "muted" }, busy ? "Learning the change…" : hint));
  }
  const [, from, to] = segment;
  const last = segment === demonstration.segments.at(-1);
  const pressing = (event) => onEnter(() => event.target.parentNode.querySelector("button").click())(event);
  const name = html("input", { value: skill.name, "aria-label": "Name", onkeydown: pressing });
  const seconds = (label, value) => html("input", { type: "number", step: 0.05, value: value.toFixed(2), "aria-label": label, onkeydown: pressing });
  const [ends, splits] = [seconds("End in seconds", to), seconds("Split in seconds", (from + to) / 2)];
  const button = (text, action, more, disabled = false) =>
    html("button", { disabled, onclick: () => editSkill(action, skill.id, more()) }, text);
  const group = (...children) => html("div", { class: "group" }, ...children);
  $("#editor").replaceChildren(
    group(name, button("Rename", "rename", () => ({ name: name.value }))),
    group(button("End at", "move", () => ({ at_s: Number(ends.value) }), last), ends, "s"),
    group(button("Split at", "split", () => ({ at_s: Number(splits.value) })), splits, "s"),
    button("Merge with next", "merge", () => ({}), last),
  );
}

function drawRecording({ t, signals, segments }, end) {
  const rows = SIGNAL_ROWS.filter(([, channels]) => channels[0] in signals);
  const layout = { margin: { l: 56, r: 12, t: 0, b: 56, autoexpand: false }, hovermode: "x", legend: { orientation: "h", yref: "container", y: 0 } };
  const traces = rows.flatMap(([title, channels], row) => {
    const suffix = row ? row + 1 : "";
    layout[`yaxis${suffix}`] = axis(title, { domain: [1 - (row + 1) / rows.length, 1 - (row + 0.08) / rows.length], fixedrange: true });
    layout.xaxis = axis("time (s)", { range: [0, end], anchor: `y${suffix}`, fixedrange: true, showgrid: false, ticks: "outside" });
    return channels.map((name, i) => ({
      x: t, y: signals[name], name, yaxis: `y${suffix}`, mode: "lines", showlegend: row === 0,
      line: { color: channels.length > 1 ? AXIS_COLOURS[i] : theme("text"), width: 1.5 },
    }));
  });
  layout.shapes = segments.map(([id, x0, x1]) => ({
    type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: `${skillColour(id)}22`, line: { width: 0 }, layer: "below",
  }));
  plot($("#recording"), traces, layout);
}

$("#demonstration").onchange = () => render();
