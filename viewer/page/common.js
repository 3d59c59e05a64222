// The page's state, and what all its views use. Names only ever enter the page as text nodes.

const view = {
  task: null, // As describing.py gives it.
  runs: [],
  run: null,
  live: null, // The server's latest state; null in a report.
  t: 0,
  following: true, // The cursor stays at the run's end.
  playing: false,
  span: null, // How many seconds the timeline shows; null for all.
  from: 0, // The time in s at which the timeline begins.
  confirming: null, // The situation that a pending confirmation is about.
  chosen: null, // The id of a skill that the user picked. Otherwise the one at the cursor is shown.
  tabs: { structure: "tree", detail: "skill" },
};

const $ = (selector) => document.querySelector(selector);
const token = new URLSearchParams(location.search).get("token");

function populate(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(key, value);
  }
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}
const html = (tag, attributes = {}, ...children) => populate(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  populate(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Escapes a name for Plotly, which reads some HTML in its labels.
const plainText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const onEnter = (action) => (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  action();
};

const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const AXIS_COLOURS = ["#e0692b", "#17a077", "#4a8fe7"];
const SKILL_COLOURS = ["#4a8fe7", "#e6a117", "#17a077", "#c96bb0", "#e0692b", "#56b9d9", "#8a7be0", "#9aa83a"];
const skillColour = (id) => SKILL_COLOURS[(id + 7) % SKILL_COLOURS.length];
const skillById = (id) => view.task.byId.get(id);

// Calls `draw` only if one of `inputs` differs from the last time.
const lastInputs = new Map();
function whenChanged(key, inputs, draw) {
  const before = lastInputs.get(key);
  if (before && inputs.every((input, index) => input === before[index])) return;
  lastInputs.set(key, inputs);
  draw();
}

// The index of the last item at or before the time `t`, or -1.
function indexAt(items, t) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle].t <= t) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

// The skill on display: the user's pick, the next one of a paused run, or the one at the cursor.
function shownSkill() {
  const sample = view.run?.samples[Math.max(indexAt(view.run.samples, view.t), 0)];
  const next = view.following && view.live?.paused && view.live.controls.next;
  return skillById(view.chosen) ?? view.task.byName.get(next || sample?.skill) ?? view.task.skills[0];
}

function choose(id) {
  view.chosen = id;
  render();
}

function plot(element, traces, layout) {
  const look = { paper_bgcolor: "transparent", plot_bgcolor: "transparent", font: { color: theme("muted"), size: 11 } };
  Plotly.react(element, traces, { ...look, ...layout }, { displayModeBar: false, responsive: true });
}
const axis = (title, more = {}) => ({
  title: { text: title, standoff: 6 }, gridcolor: theme("line"), zerolinecolor: theme("line"), ...more,
});

let toastTimer;
function toast(text) {
  Object.assign($("#toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("#toast").hidden = true), 6000);
}

async function request(path, query = {}, body = undefined) {
  const options = body === undefined ? {} : { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(`${path}?${new URLSearchParams({ token, ...query })}`, options);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// Sends an action to the server, shows any error, and returns whether it was accepted.
async function post(action, body = {}) {
  const { error } = await request(action, {}, body).catch(() => ({ error: "kinetree does not answer." }));
  if (error) toast(error);
  return !error;
}
