// The demonstrations as coloured segments over their signals, and the tools to change them.

const SIGNAL_ROWS = [["position (m)", ["x", "y", "z"]], ["force (N)", ["fx", "fy", "fz"]], ["gripper", ["gripper"]]];
const editor = { busy: false, range: null, typed: new Map() }; // `typed` has what is not yet sent, by skill and action.

const shownDemonstration = () => view.task.demonstrations[$("#demonstration").selectedIndex];
const wholeOf = ({ t, segments }) => [0, Math.max(t.at(-1), segments.at(-1)[2])];
const typedKey = (action) => [shownSkill().id, action, action === "rename" || $("#demonstration").selectedIndex].join();

async function editSkill(action, skill, more = {}) {
  const key = typedKey(action);
  editor.busy = true;
  render();
  if (await post("edit", { action, skill, recording: shownDemonstration().recording, ...more })) editor.typed.delete(key);
  editor.busy = false;
  render();
}

function drawSegments() {
  const demonstration = shownDemonstration();
  const [from, to] = editor.range ?? wholeOf(demonstration);
  const share = (t) => clamp((t - from) / (to - from), 0, 1);
  const segments = demonstration.segments.filter(([, start, end]) => start < to && end > from);
  const buttons = segments.map(([id, start, end]) => {
    const [{ name }, width] = [skillById(id), share(end) - share(start)];
    const style = `left: ${100 * share(start)}%; width: ${100 * width}%; background: ${skillColour(id)}55`;
    const attributes = { style, title: name, "aria-label": name, "data-key": `segment ${id}`, class: id === shownSkill().id && "chosen", onclick: () => choose(id) };
    return html("button", attributes, fittedName(name, width * $("#strip").clientWidth));
  });
  const movable = view.live?.editable && !editor.busy ? segments.filter((each) => each[2] < to && each !== demonstration.segments.at(-1)) : [];
  const handles = movable.map(([id, , end]) =>
    html("div", { class: "handle", style: `left: ${100 * share(end)}%`, onpointerdown: (event) => dragBoundary(event, id, from, to) }));
  $("#strip").replaceChildren(...buttons, ...handles);
  $("#editor-out").disabled = !editor.range;
  drawEditor(demonstration);
  whenChanged("recording", [demonstration, from, to], () => drawRecording(demonstration, [from, to]));
}

function dragBoundary(down, skill, from, to) {
  const strip = $("#strip").getBoundingClientRect();
  const share = ({ clientX }) => clamp((clientX - strip.left) / strip.width, 0, 1);
  whileDragged(down, (event) => (down.target.style.left = `${100 * share(event)}%`), (event) => {
    if (Math.abs(event.clientX - down.clientX) > 2) editSkill("move", skill, { at_s: from + share(event) * (to - from) });
  });
}

// Fills in the editor's fields, except where something has been typed.
function drawEditor(demonstration) {
  const [skill, editable] = [shownSkill(), view.live?.editable];
  const segment = demonstration.segments.find(([id]) => id === skill.id);
  const hint = !editable ? "To edit skills, open the task with kinetree view." : segment ? "" : "Pick a skill above to edit it.";
  Object.assign($("#editor-hint"), { textContent: editor.busy ? "Learning the change…" : hint, hidden: !(hint || editor.busy) });
  $("#editor").hidden = Boolean(hint);
  const [, from, to] = segment ?? [0, 0, 0];
  const values = { rename: skill.name, move: to.toFixed(2), split: ((from + to) / 2).toFixed(2) };
  for (const form of $$("#editor form")) {
    const [{ action }, input] = [form.dataset, form.querySelector("input")];
    const value = editor.typed.get(typedKey(action)) ?? values[action];
    if (input && input.value !== value) input.value = value;
    form.querySelector("button").disabled = segment === demonstration.segments.at(-1) && ["move", "merge"].includes(action);
  }
}

function drawRecording({ t, signals, segments }, range) {
  const rows = SIGNAL_ROWS.filter(([, channels]) => channels[0] in signals);
  const layout = { margin: { l: 56, r: 12, t: 0, b: 56, autoexpand: false }, hovermode: "x", legend: { orientation: "h", yref: "container", y: 0 } };
  const traces = rows.flatMap(([title, channels], row) => {
    const suffix = row ? row + 1 : "";
    layout[`yaxis${suffix}`] = axis(title, { domain: [1 - (row + 1) / rows.length, 1 - (row + 0.08) / rows.length], fixedrange: true });
    layout.xaxis = axis("time (s)", { range, anchor: `y${suffix}`, showgrid: false, ticks: "outside" });
    return channels.map((name, i) => ({
      x: t, y: signals[name], name, yaxis: `y${suffix}`, mode: "lines", showlegend: row === 0,
      line: { color: channels.length > 1 ? AXIS_COLOURS[i] : theme("text"), width: 1.5 },
    }));
  });
  layout.shapes = segments.map(([id, x0, x1]) => ({
    type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: `${skillColour(id)}22`, line: { width: 0 }, layer: "below",
  }));
  plot($("#recording"), traces, layout);
  $("#recording").removeAllListeners("plotly_relayout");
  $("#recording").on("plotly_relayout", (moved) => {
    if ("xaxis.range[0]" in moved) showRange([moved["xaxis.range[0]"], moved["xaxis.range[1]"]]);
    else if (moved["xaxis.autorange"] || moved["xaxis.range"]) showRange(null);
  });
}

function showRange(range) {
  editor.range = range;
  render();
}

// Zooms the editor about the end of the shown skill, which is what there is to move.
function zoomEditor(factor) {
  const [demonstration, [, end]] = [shownDemonstration(), wholeOf(shownDemonstration())];
  const [from, to] = editor.range ?? [0, end];
  const span = Math.max(factor * (to - from), 0.5);
  const middle = demonstration.segments.find(([id]) => id === shownSkill().id)?.[2] ?? (from + to) / 2;
  const start = clamp(middle - span / 2, 0, end - span);
  showRange(span < end ? [start, start + span] : null);
}

for (const form of $$("#editor form")) {
  const [{ action }, input] = [form.dataset, form.querySelector("input")];
  form.oninput = () => editor.typed.set(typedKey(action), input.value);
  form.onsubmit = (event) => {
    event.preventDefault();
    if (!editor.busy) editSkill(action, shownSkill().id, input ? { [input.name]: input.type === "number" ? Number(input.value) : input.value } : {});
  };
}
$("#editor-in").onclick = () => zoomEditor(0.5);
$("#editor-out").onclick = () => zoomEditor(2);
$("#demonstration").onchange = () => showRange(null);
