// The pannable, zoomable surface that the tree and the task graph are drawn on.

const NODE_HEIGHT = 26;
const GLYPHS = { RUNNING: "▶", SUCCESS: "✓", FAILURE: "✕" };
const camera = { x: 8, y: 8, scale: 1, dragged: false };
const ruler = document.createElement("canvas").getContext("2d");

function nodeWidth(label, foldable, bold) {
  ruler.font = `${bold ? 600 : 400} 13px system-ui, sans-serif`;
  return Math.ceil(ruler.measureText(label).width) + 32 + (foldable ? 20 : 0);
}

// Draws a node: a box with room for a status glyph before its label.
// `fold` has the mark for folding it, and the function that a click on that mark calls.
function drawNode({ x, y, width, label, path, skill, round, fold, onclick }) {
  const changed = view.task.changed.includes(skill);
  const clicked = (action) => (event) => {
    event.stopPropagation();
    if (!camera.dragged) action?.();
  };
  return svg(
    "g",
    {
      class: `node${skill == null ? "" : " skill"}${changed ? " changed" : ""}`,
      transform: `translate(${x} ${y - NODE_HEIGHT / 2})`,
      "data-path": path, "data-skill": skill, "data-y": y, tabindex: onclick && 0,
      onclick: clicked(onclick), onfocus: (event) => event.target.matches(":focus-visible") && bringIntoView(y),
      onkeydown: (event) => ({ Enter: onclick, ArrowRight: fold?.toggle, ArrowLeft: fold?.toggle })[event.key]?.(),
    },
    svg("rect", { width, height: NODE_HEIGHT, rx: round ? NODE_HEIGHT / 2 : 6 }),
    skill != null && svg("circle", { class: "dot", r: 5, cx: 1, cy: 2 }),
    svg("text", { class: "glyph", x: 7, y: 17.5 }),
    svg("text", { class: "label", x: 23, y: 17.5 }, label),
    fold && svg("text", { class: "fold", x: width - 24, y: 17.5, onclick: clicked(fold.toggle) }, ` ${fold.mark} `),
  );
}
const starred = (skill) => (view.task.changed.includes(skill.id) ? `${skill.name} ★` : skill.name);

function paintStatuses() {
  const { nodes, skills } = statusesAt(view.t);
  const [chosen, breakpoints] = [String(shownSkill().id), view.live?.controls?.breakpoints ?? []];
  for (const node of $("#canvas").querySelectorAll(".node")) {
    const status = nodes[node.dataset.path] ?? skills.get(skillById(Number(node.dataset.skill))?.name) ?? "";
    node.classList.toggle("breakpoint", breakpoints.includes(skillById(Number(node.dataset.skill))?.name));
    node.classList.toggle("chosen", node.dataset.skill === chosen);
    if (node.dataset.status === status) continue;
    node.dataset.status = status;
    node.querySelector(".glyph").textContent = GLYPHS[status] ?? "";
    if (status === "RUNNING" && node.dataset.skill) bringIntoView(Number(node.dataset.y));
  }
}

const searched = () => $("#search").value.trim().toLowerCase();
const isMatch = (name) => searched() !== "" && name.toLowerCase().includes(searched());
let matchNumber = 0;

// Highlights the search's matches, and scrolls `step` matches on; by default to the first.
function markMatches(step = -matchNumber) {
  const matches = [...$("#canvas").querySelectorAll(".node")].filter((node) => isMatch(node.querySelector(".label").textContent));
  matchNumber = (matchNumber + step) % (matches.length || 1);
  for (const node of matches) node.classList.add("match");
  $("#found").textContent = !searched() ? "" : matches.length ? `${matchNumber + 1} of ${matches.length}` : "none";
  if (matches.length) bringIntoView(Number(matches[matchNumber].dataset.y));
}

function moveCamera(changes) {
  Object.assign(camera, changes);
  $("#canvas > g").setAttribute("transform", `translate(${camera.x} ${camera.y}) scale(${camera.scale})`);
}

function bringIntoView(y) {
  const [at, height] = [camera.y + y * camera.scale, $("#canvas").clientHeight];
  if (at < 0 || at > height - 4 * NODE_HEIGHT) moveCamera({ y: height / 3 - y * camera.scale });
}

function zoom(factor, x = $("#canvas").clientWidth / 2, y = $("#canvas").clientHeight / 2) {
  const scale = Math.min(Math.max(camera.scale * factor, 0.1), 3);
  const grown = scale / camera.scale;
  moveCamera({ scale, x: x - (x - camera.x) * grown, y: y - (y - camera.y) * grown });
}

// Fits the drawing to the canvas, but never makes it too small to read.
function fit() {
  const [box, canvas] = [$("#canvas > g").getBBox(), $("#canvas")];
  const fitting = Math.min((canvas.clientWidth - 16) / box.width, (canvas.clientHeight - 16) / box.height, 1.1);
  const scale = Math.max(fitting, view.tabs.structure === "tree" ? 0.85 : 0.6);
  if (fitting > 0) moveCamera({ scale, x: 8 - box.x * scale, y: 8 - box.y * scale });
}

$("#canvas").addEventListener("pointerdown", (down) => {
  const from = { x: camera.x - down.clientX, y: camera.y - down.clientY };
  const dragging = new AbortController();
  camera.dragged = false;
  const drag = (event) => {
    camera.dragged ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
    if (camera.dragged) moveCamera({ x: from.x + event.clientX, y: from.y + event.clientY });
  };
  addEventListener("pointermove", drag, { signal: dragging.signal });
  addEventListener("pointerup", () => dragging.abort(), { signal: dragging.signal });
});
$("#canvas").addEventListener("wheel", (event) => {
  event.preventDefault();
  const { left, top } = $("#canvas").getBoundingClientRect();
  zoom(Math.exp(-event.deltaY / 500), event.clientX - left, event.clientY - top);
}, { passive: false });
$("#zoom-in").onclick = () => zoom(1.25);
$("#zoom-out").onclick = () => zoom(0.8);
$("#fit").onclick = fit;
$("#search").oninput = () => render();
$("#search").onkeydown = onEnter(() => markMatches(1));
