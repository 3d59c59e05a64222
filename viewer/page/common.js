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
  signal: null, // The signal that the user picked. Otherwise that of the alarm is shown.
  tabs: { structure: "tree", detail: "skill" },
};

const $ = (selector) => document.querySelector(selector);
const $$ = (selector) => [...document.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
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

// A handler that calls `action` with what `table` has for the key that was pressed, if anything.
const onKeys = (table, action) => (event) => {
  if (!(event.key in table) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action(table[event.key]);
};
const onEnter = (action) => onKeys({ Enter: true }, () => action());

function onWheel(element, action) {
  element.addEventListener("wheel", (event) => {
    event.preventDefault();
    action(event);
  }, { passive: false });
}

// Calls `move` for each event of the pointer that went `down`, and `end` once it is lifted.
function whileDragged(down, move, end = () => {}) {
  const dragging = new AbortController();
  const listen = (name, action) => addEventListener(name, (event) => event.pointerId === down.pointerId && action(event), { signal: dragging.signal });
  listen("pointermove", move);
  for (const name of ["pointerup", "pointercancel"]) listen(name, (event) => (dragging.abort(), end(event)));
}

// Line drawings for statuses and buttons, like those that `SIGNS` has for the tree's nodes.
const MARKS = {
  RUNNING: "M4.5 3l8 5l-8 5z", SUCCESS: "M3 8.5l3.5 3.5L13 4.5", FAILURE: "M4 4l8 8M12 4l-8 8", HELD: "M5.5 3.5v9M10.5 3.5v9",
  unfold: "M6.5 4.5L10 8l-3.5 3.5", enlarge: "M9.5 2.5h4v4M13.5 2.5L9.5 6.5M6.5 13.5h-4v-4M2.5 13.5l4-4", shrink: "M13.5 6.5h-4v-4M2.5 9.5h4v4",
};
const sign = (name) => svg("svg", { class: "sign", viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: MARKS[name] ?? SIGNS[name] }));

const ruler = document.createElement("canvas").getContext("2d");
function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

// A skill's name, or its number and verb, or its number: whichever fits into that many pixels.
function fittedName(name, width) {
  const words = name.split(" ");
  return [name, words.slice(0, 2).join(" "), words[0], ""].find((text) => textWidth(text, 12) <= Math.max(width - 6, 0));
}

// A function of one object that computes its result only once.
function once(compute) {
  const known = new WeakMap();
  return (key) => known.get(key) ?? known.set(key, compute(key)).get(key);
}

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

function choose(id) {
  Object.assign(view, { chosen: id, signal: null });
  render();
}

function plot(element, traces, layout) {
  const look = { paper_bgcolor: "transparent", plot_bgcolor: "transparent", font: { color: theme("muted"), size: 11, family: getComputedStyle(element).fontFamily } };
  Plotly.react(element, traces, { ...look, ...layout }, { displayModeBar: false, responsive: true });
}
const axis = (title, more = {}) => ({
  title: { text: title, standoff: 6 }, gridcolor: theme("line"), zerolinecolor: theme("line"), ...more,
});
const cursorLine = () => ({ type: "line", x0: view.t, x1: view.t, yref: "paper", y0: 0, y1: 1, line: { color: theme("accent"), width: 1 } });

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
