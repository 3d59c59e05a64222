// Puts the views together, from embedded data or from the server.

const POLL_MS = 200;
const RETRY_MS = 700;
const TRAILING_S = 0.3; // The time constant with which the live scene follows the latest sample.
const PANES = { skill: "#skill", signals: "#measured", segments: "#segments", history: "#history" };

// Fills a <select> with `names`, and keeps its selected index where it can.
const setOptions = (select, names) => {
  const index = Math.min(Math.max(select.selectedIndex, 0), names.length - 1);
  select.replaceChildren(...names.map((name) => html("option", {}, name)));
  select.selectedIndex = index;
};

// Makes `task` the one that the page shows.
function adopt(task) {
  task.byId = new Map(task.skills.map((skill) => [skill.id, skill]));
  task.byName = new Map(task.skills.map((skill) => [skill.name, skill]));
  view.task = task;
  document.title = `${task.name} · kinetree`;
  $("#name").textContent = task.name;
  $("#lesson").textContent = $("#lesson").title = task.lastLesson ? `Lesson ${task.lessons}: ${task.lastLesson}` : "";
  $("#standing").textContent = (task.standing ?? []).join(" ");
  setOptions($("#demonstration"), task.demonstrations.map(({ name }) => name));
  $("[data-tab=segments]").hidden = !task.demonstrations.length;
  $("[data-tab=history]").hidden = !task.revisions?.length;
  if (!task.tree) {
    view.tabs.detail = "segments";
    $("#structure").hidden = $("#stage").hidden = $("[data-tabs=detail]").hidden = true;
    $("main").className = "alone";
  }
}

function showRuns(runs) {
  Object.assign(view, { runs, run: runs[0] ?? null, following: true, playing: false, span: null, chosen: null });
  setOptions($("#run"), runs.map(({ name }) => name.split("/").at(-1)));
}

function render() {
  const { task, run, tabs, live } = view;
  if (!task) return;
  if (run && view.following) view.t = live?.running || live?.wasRunning ? run.end : firstAlarm(run);
  for (const tab of document.querySelectorAll("[data-tab]")) {
    tab.ariaSelected = tabs[tab.parentNode.dataset.tabs] === tab.dataset.tab;
  }
  $("#timeline").hidden = $("[data-tab=signals]").hidden = !run;
  for (const [tab, id] of Object.entries(PANES)) $(id).hidden = tabs.detail !== tab;
  drawMode();
  if (live) drawControls();
  if (live) drawTeacher();
  if (run) drawTimeline();
  if (task.tree) {
    whenChanged("structure", [task, tabs.structure, searched()], () => {
      (tabs.structure === "tree" ? drawTree : drawGraph)();
      fit();
      markMatches();
    });
    paintStatuses();
  }
  const shown = [task, shownSkill(), tabs.detail];
  if (tabs.detail === "skill") whenChanged("skill", [...shown, run, run?.count, view.t], drawSkill);
  else if (tabs.detail === "signals") whenChanged("measured", [run, run.count, view.t, view.span, tabs.detail], drawMeasured);
  else if (tabs.detail === "history") whenChanged("history", [task, pickedRevision, live?.editable], drawHistory);
  else whenChanged("segments", [...shown, $("#demonstration").selectedIndex, busy, live?.editable], drawSegments);
}

// Advances playback, and moves the 3D scene smoothly between polls. Other views redraw less often.
function animate(now, before = { now, renderedAt: 0, t: 0 }) {
  const seconds = Math.min((now - before.now) / 1000, 1);
  let { renderedAt } = before;
  if (view.playing) {
    view.t = Math.min(view.t + seconds * $("#play-speed").value, view.run.end);
    view.playing = view.t < view.run.end;
    if (now - renderedAt > POLL_MS || !view.playing) {
      render();
      renderedAt = performance.now();
    }
  }
  const trails = view.following && view.live?.running && before.t < view.t && view.t - before.t < 3;
  const t = trails ? before.t + (view.t - before.t) * Math.min(seconds / TRAILING_S, 1) : view.t;
  requestAnimationFrame((next) => animate(next, { now, renderedAt, t }));
  drawScene(Math.round(100 * t) / 100);
}

async function poll() {
  const before = view.live;
  let state, task;
  try {
    state = await request("state", { run: before?.runId ?? "", since: before?.run?.next ?? 0 });
    if (state.taskId !== before?.taskId) task = await request("task");
  } catch {
    if (before) {
      before.lost = true;
      render();
    }
    return setTimeout(poll, RETRY_MS);
  }
  if (task) adopt(task);
  const same = state.runId === before?.runId;
  if (!same) showRuns(state.run ? [newRun(state.run)] : []);
  if (state.run) extend(view.run, state.run.rows);
  if (same && state.heard[0] && state.heard[0] !== before.heard[0]) toast(state.heard[0]);
  view.live = { ...state, wasRunning: same && (before.running || before.wasRunning) };
  setTimeout(poll, state.run?.rows.length > 1000 ? 0 : POLL_MS);
  render();
}

for (const tab of document.querySelectorAll("[data-tab]")) {
  tab.onclick = () => {
    view.tabs[tab.parentNode.dataset.tabs] = tab.dataset.tab;
    render();
  };
}
matchMedia("(prefers-color-scheme: dark)").onchange = () => {
  lastInputs.clear();
  render();
};
const resized = new ResizeObserver((changes) => {
  for (const { target } of changes) if (target.data && target.clientWidth) Plotly.Plots.resize(target);
});
for (const id of ["#world", "#space", "#signals", "#measured", "#forces", "#recording"]) resized.observe($(id));

const embedded = JSON.parse($("#data").textContent);
if (embedded) {
  adopt(embedded.task);
  showRuns(embedded.runs.map((run) => extend(newRun(run), run.rows)));
  render();
} else {
  poll();
}
requestAnimationFrame(animate);
