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
  Object.assign($("#lesson"), { textContent: `★ Lesson ${task.lessons}: ${task.lastLesson}`, hidden: !task.lastLesson });
  $("#standing").textContent = (task.standing ?? []).join(" ");
  setOptions($("#demonstration"), toldApart(task.demonstrations.map(({ name }) => name)));
  if (!task.flow) {
    $("#structure").hidden = $("#stage").hidden = $("[data-enlarges=detail]").hidden = true;
    $("#detail").classList.add("large");
  }
}

// The shortest ends of these paths that differ from each other.
function toldApart(paths) {
  const tail = (path, count) => path.split(/[/\\]/).slice(-count).join("/");
  return paths.map((path) => {
    let count = 1;
    while (tail(path, count) !== tail(path, count + 1) && paths.some((other) => other !== path && tail(other, count) === tail(path, count))) count++;
    return tail(path, count);
  });
}

function showRuns(runs) {
  Object.assign(view, { runs, run: runs[0] ?? null, following: true, playing: false, span: null });
  setOptions($("#run"), toldApart(runs.map(({ name }) => name)));
}

// Shows the tabs that have something to show, and the chosen one's pane. Returns that one's name.
function drawTabs() {
  const { task, run, tabs } = view;
  const offered = { skill: task.tree, signals: run, segments: task.demonstrations.length, history: task.revisions?.length };
  const detail = [tabs.detail, ...Object.keys(offered)].find((name) => offered[name]);
  for (const tab of $$("[data-tab]")) {
    const name = tab.dataset.tab;
    Object.assign(tab, { ariaSelected: [tabs.structure, detail].includes(name), hidden: !(name in offered ? offered[name] : task.tree) });
  }
  for (const [tab, id] of Object.entries(PANES)) $(id).hidden = detail !== tab;
  const structure = task.tree && tabs.structure;
  const shown = {
    "#tree": structure === "tree", "#canvas": structure === "graph", "#graph-tools": structure === "graph", "#search": structure,
    "#no-task": !structure, "#no-details": !detail, "#timeline": run, "#low-grip": run, "#studio": view.live?.studio,
  };
  for (const [id, wanted] of Object.entries(shown)) $(id).toggleAttribute("hidden", !wanted);
  return detail;
}

function render() {
  const { task, run, tabs, live } = view;
  if (!task) return;
  if (run && view.following) view.t = live?.wasRunning ? run.end : firstAlarm(run);
  const detail = drawTabs();
  drawHeader();
  if (live) drawControls();
  if (live) drawTeacher();
  if (live?.studio) drawStudio();
  $("main").style.setProperty("--above", `${$("main").offsetTop}px`);
  if (run) drawTimeline();
  if (task.tree) {
    whenChanged("structure", [task, tabs.structure, searched()], () => {
      (tabs.structure === "tree" ? drawTree : drawGraph)();
      markMatches();
    });
    paintStatuses();
  }
  const shown = [task, shownSkill(), detail, $("#detail").clientWidth];
  if (detail === "skill") whenChanged("skill", [...shown, run, run?.count, view.t, view.chosen, view.signal], drawSkill);
  else if (detail === "signals") whenChanged("measured", [run, run.count, view.t, view.span, detail], drawMeasured);
  else if (detail === "history") whenChanged("history", [task, pickedRevision, live?.editable], drawHistory);
  else if (detail) whenChanged("segments", [...shown, shownDemonstration(), editor.busy, editor.range, live?.editable], drawSegments);
  keepFocus();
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
  const trails = view.following && view.live?.wasRunning && before.t < view.t && view.t - before.t < 3;
  const t = trails ? before.t + (view.t - before.t) * Math.min(seconds / TRAILING_S, 1) : view.t;
  requestAnimationFrame((next) => animate(next, { now, renderedAt, t }));
  if (view.playing) drawPlayhead(t);
  drawScene(Math.round(100 * t) / 100);
}

async function poll() {
  const before = view.live;
  let state, task;
  try {
    state = await request("state", { run: before?.runId ?? "", since: before?.run?.next ?? 0 });
    if (state.taskId !== before?.taskId) task = await request("task");
    if (state.runId !== before?.runId && state.run?.scenery.arm) scene.meshes = await request("meshes");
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
  const alarms = view.run?.alarms.length;
  if (state.run) extend(view.run, state.run.rows);
  if (state.running && view.run.alarms.length > alarms) Object.assign(view, { chosen: null, signal: null, following: true, playing: false });
  if (same && state.heard[0] && state.heard[0] !== before.heard[0]) toast(state.heard[0]);
  view.live = { ...state, wasRunning: state.running || state.studio?.work === "record" || (same && before.wasRunning) };
  setTimeout(poll, state.run?.rows.length > 1000 ? 0 : POLL_MS);
  render();
}

for (const tab of $$("[data-tab]")) {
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
  requestAnimationFrame(render);
});
for (const id of ["#track", "#signals", "#measured", "#forces", "#recording"]) resized.observe($(id));

const embedded = JSON.parse($("#data").textContent);
if (embedded) {
  scene.meshes = embedded.meshes ?? {};
  adopt(embedded.task);
  showRuns(embedded.runs.map((run) => extend(newRun(run), run.rows)));
  render();
} else {
  poll();
}
requestAnimationFrame(animate);
