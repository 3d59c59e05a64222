// A run: its rows as timeline.py gives them, and what they say of one moment.

const LONGEST_GAP_S = 0.25; // Readings that are further apart belong to two passes.
const UNTRIED = /\/(Diagnosed\?|Taught elsewhere\?|another branch)$/;

const newRun = ({ name, scenery }) => ({
  name, scenery, robot: scenery.robot, end: 0, count: 0, origins: new Map(),
  samples: [], poses: [], views: [], statuses: [], events: [], passes: [], visits: [], alarms: [],
});

// Adds rows from the server or the report to a run.
function extend(run, rows) {
  const known = run.events.length;
  for (const [type, t, ...rest] of rows) {
    run.end = Math.max(run.end, t);
    run.count += 1;
    if (type === "status") run.statuses.push({ t, nodes: rest[0] });
    else if (type === "event") run.events.push({ t, what: rest[0], skill: rest[1], message: rest[2], kind: rest[3], channels: rest[4] });
    else if (type === "pose") run.poses.push({ t, tool: rest[0], wrench: rest[1], objects: rest[2], others: rest[3], bodies: rest[4] });
    else if (type === "view") addView(run, t, ...rest);
    else addSample(run, t, ...rest);
  }
  if (run.events.length > known) {
    run.events.sort((a, b) => a.t - b.t);
    run.visits = run.events.filter(({ what }) => what === "started" || what === "anomaly");
    run.alarms = run.events.filter(({ what }) => what === "anomaly");
    run.ending = run.events.findLast(({ what }) => what === "ended");
  }
  return run;
}

function addSample(run, t, skill, score, familiar, ...numbers) {
  const [, force, expected, deviation] = chunks(numbers, 3);
  const [pass, index] = [run.passes.at(-1), run.samples.length];
  if (pass?.skill === skill && t - run.samples.at(-1).t < LONGEST_GAP_S) pass.last = index;
  else run.passes.push({ t, skill, first: index, last: index });
  run.samples.push({ t, skill, score, familiar, force, expected, deviation });
}

function addView(run, t, skill, origin, ahead, bodies) {
  run.views.push({ t, ahead, bodies });
  if (origin && !run.origins.has(skill)) run.origins.set(skill, []);
  const known = run.origins.get(skill);
  if (origin && String(known.at(-1)?.origin) !== String(origin)) known.push({ t, origin });
}

const lastAt = (items, t) => items[indexAt(items, t)];
const firstAlarm = (run) => run.alarms[0]?.t ?? run.end;

// The seconds for which the tree was ticked: the run without its wait for Start, and its pauses.
function tickedSeconds({ statuses, end }) {
  return statuses.reduce((sum, { t, nodes }, i) => sum + (Object.keys(nodes).length ? (statuses[i + 1]?.t ?? end) - t : 0), 0);
}

// The skill on display: the user's pick, the next one of a paused run, or the one at the cursor.
function shownSkill() {
  const next = view.following && view.live?.paused && view.live.controls.next;
  const current = view.run && (lastAt(view.run.visits, view.t) ?? view.run.visits[0])?.skill;
  return skillById(view.chosen) ?? view.task.byName.get(next || current) ?? view.task.skills[0];
}

// The status of each node by its path, and of each skill by its name, at time `t`. Only the nodes of
// a tick are logged, so events tell how the other skills ended. A branch that was for another kind
// of alarm has no status, and nothing is RUNNING in a tree that is not ticked.
function statusesAt(t) {
  const [nodes, skills] = [{}, new Map()];
  if (!view.run) return { nodes, skills };
  const { events, statuses, ending } = view.run;
  const ticked = Object.entries(lastAt(statuses, t)?.nodes ?? {});
  const isOver = ending !== undefined && t >= ending.t;
  for (const [path, status] of ticked) if (status !== "INVALID" && !(isOver && status === "RUNNING")) nodes[path] = status;
  for (const [path] of ticked.filter(([path, status]) => status === "FAILURE" && UNTRIED.test(path))) {
    delete nodes[path];
    if (path.endsWith("?")) delete nodes[path.replace(UNTRIED, "")];
  }
  let current = null;
  for (const { what, skill, kind } of events.slice(0, indexAt(events, t) + 1)) {
    if (what === "decision" && kind === "round") skills.clear();
    if (what === "started" && skills.get(current) === "RUNNING") skills.delete(current);
    if (what === "started") current = skill;
    const status = { started: "RUNNING", nominal: "RUNNING", reached: "SUCCESS", anomaly: "FAILURE" }[what];
    if (status) skills.set(skill, status);
  }
  if ((isOver || !ticked.length) && skills.get(current) === "RUNNING") skills.set(current, "HELD");
  return { nodes, skills };
}
