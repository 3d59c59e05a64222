// A run: its rows as timeline.py gives them, and the strip to scrub through it.

const MOST_LISTED = 300;
const HIGHEST_SCORE = 3;
const SHORTEST_SPAN_S = 1;
const WORDS = {
  anomaly: (event) => `⚠ ${event.skill}: ${event.message} (${event.kind})`,
  unfamiliar: (event) => `? ${event.skill}: the pose is unfamiliar`,
  recovery: ({ message, kind }) => (message === "switch" ? `↪ switches to ${kind}` : `↩ takes the ${message} for ${kind}`),
  decision: (event) => `◆ ${event.message}`,
  rejoin: (event) => `↪ rejoins at ${event.skill}${event.message && `, ${event.message}`}`,
  taught: (event) => `★ learned: ${event.message}`,
  ended: (event) => `${event.message === "success" ? "✓" : "✕"} ${event.message}`,
};

const newRun = ({ name, scenery: { robot, shapes } }) => ({
  name, robot, shapes, samples: [], poses: [], views: [], origins: new Map(), statuses: [], events: [], passes: [], end: 0, count: 0,
});

// Adds rows from the server or the report to a run.
function extend(run, rows) {
  for (const [type, t, ...rest] of rows) {
    run.end = Math.max(run.end, t);
    run.count += 1;
    if (type === "status") run.statuses.push({ t, nodes: rest[0] });
    else if (type === "event") run.events.push({ t, what: rest[0], skill: rest[1], message: rest[2], kind: rest[3] });
    else if (type === "pose") run.poses.push({ t, tool: rest[0], wrench: rest[1], objects: rest[2], others: rest[3], bodies: rest[4] });
    else if (type === "view") addView(run, t, ...rest);
    else {
      const [skill, score, familiar, ...numbers] = rest;
      const [position, force, expected, deviation] = [0, 3, 6, 9].map((at) => numbers.slice(at, at + 3));
      const [pass, index] = [run.passes.at(-1), run.samples.length];
      if (pass?.skill === skill && t - run.samples.at(-1).t < 0.25) pass.last = index;
      else run.passes.push({ t, skill, first: index, last: index });
      run.samples.push({ t, skill, score, familiar, position, force, expected, deviation });
    }
  }
  run.events.sort((a, b) => a.t - b.t);
  return run;
}

function addView(run, t, skill, origin, ahead, bodies) {
  run.views.push({ t, ahead, bodies });
  if (origin && !run.origins.has(skill)) run.origins.set(skill, []);
  const known = run.origins.get(skill);
  if (origin && String(known.at(-1)?.origin) !== String(origin)) known.push({ t, origin });
}

// The statuses of nodes and skills at time `t`. Only the nodes of a tick are logged, so events tell
// how the other skills ended.
function statusesAt(t) {
  const skills = new Map();
  if (!view.run) return { nodes: {}, skills };
  const { events, statuses } = view.run;
  const outcomes = { started: "RUNNING", reached: "SUCCESS", anomaly: "FAILURE" };
  let running = null;
  for (const { what, skill } of events.slice(0, indexAt(events, t) + 1)) {
    if (what === "started" && skills.get(running) === "RUNNING") skills.delete(running);
    if (what === "started") running = skill;
    if (what in outcomes) skills.set(skill, outcomes[what]);
  }
  return { nodes: statuses[indexAt(statuses, t)]?.nodes ?? {}, skills };
}

function seek(t) {
  Object.assign(view, { t, following: false, chosen: null });
  render();
}

// The interval that the timeline shows, as [from, to] in s. It recentres when the cursor leaves it.
function visibleInterval() {
  const { end } = view.run;
  const span = Math.min(view.span ?? end, end);
  if (view.t < view.from || view.t > view.from + span) view.from = view.t - span / 2;
  view.from = Math.max(Math.min(view.from, end - span), 0);
  return [view.from, view.from + span];
}

function zoomTime(factor) {
  const span = Math.max((view.span ?? view.run.end) * factor, SHORTEST_SPAN_S);
  Object.assign(view, { span: span < view.run.end ? span : null, from: view.t - span / 2 });
  render();
}

function drawTimeline() {
  const { run, t } = view;
  const [from, to] = visibleInterval();
  Object.assign($("#cursor"), { min: from.toFixed(2), max: to, value: t });
  $("#play").textContent = view.playing ? "Halt playback" : "Play back";
  $("#time-out").disabled = view.span === null;
  $("#follow").hidden = view.following || !view.live?.running;
  const sample = run.samples[indexAt(run.samples, t)];
  const now = sample && t - sample.t < 0.25 ? ` · ${sample.skill} · score ${sample.score.toFixed(2)}` : "";
  $("#moment").textContent = `${t.toFixed(2)} of ${run.end.toFixed(2)} s${now}`;
  whenChanged("lanes", [run, run.count, view.task, from, to], () => {
    drawLanes(from, to);
    drawTicks(from, to);
  });
  whenChanged("events", [run, run.events.length], drawEvents);
}

function drawTicks(from, to) {
  const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600].find((each) => (to - from) / each <= 10) ?? 7200;
  const ticks = [];
  for (let count = Math.ceil(from / step); count * step < to; count++) {
    const text = step < 60 ? `${Number((count * step).toFixed(1))} s` : `${(count * step) / 60} min`;
    ticks.push(html("span", { style: `left: ${(100 * (count * step - from)) / (to - from)}%` }, text));
  }
  $("#ticks").replaceChildren(...ticks);
}

function drawLanes(from, to) {
  const { samples, events } = view.run;
  const passes = view.run.passes.filter(({ t, last }) => t < to && samples[last].t > from);
  const [x, y] = [(t) => (1000 * (t - from)) / (to - from || 1), (score) => 58 - (56 * Math.min(score, HIGHEST_SCORE)) / HIGHEST_SCORE];
  const worst = new Map();
  for (const { t, score } of samples.slice(Math.max(indexAt(samples, from), 0), indexAt(samples, to) + 2)) worst.set(Math.round(x(t)), Math.max(worst.get(Math.round(x(t))) ?? 0, score));
  const curve = [...worst].map(([at, score], i, all) => `${i && at - all[i - 1][0] <= x(from + 0.25) + 1 ? "L" : "M"}${at} ${y(score)}`);
  $("#lanes").replaceChildren(
    ...passes.map(({ t, skill, last }) => {
      const fill = `${skillColour(view.task.byName.get(skill)?.id ?? 0)}55`;
      return svg("rect", { x: x(t), width: x(samples[last].t + 0.05) - x(t), height: 60, fill }, svg("title", {}, skill));
    }),
    svg("path", { class: "limit", d: `M0 ${y(1)}H1000` }),
    svg("path", { class: "score", d: curve.join("") }),
    ...events.filter(({ what }) => what === "anomaly").map(({ t }) => svg("path", { class: "alarm", d: `M${x(t)} 0V60` })),
  );
}

// Marks the first start of a skill of the flow after a recovery as the event "rejoin".
function withRejoins(events) {
  let recovering = false;
  return events.map((event) => {
    const rejoins = recovering && event.what === "started" && view.task.flow.includes(view.task.byName.get(event.skill)?.id);
    recovering = event.what === "recovery" ? event.message === "recovery" : recovering && !rejoins;
    return rejoins ? { ...event, what: "rejoin" } : event;
  });
}

function drawEvents() {
  const items = withRejoins(view.run.events).filter(({ what }) => what in WORDS).slice(-MOST_LISTED).map((event) => {
    const time = html("time", {}, `${event.t.toFixed(2)} s`);
    return html("li", {}, html("button", { class: event.what, onclick: () => seek(event.t) }, time, WORDS[event.what](event)));
  });
  $("#events").replaceChildren(...(items.length ? items : [html("li", { class: "muted" }, "Nothing has gone wrong.")]));
}

$("#cursor").oninput = (event) => seek(Number(event.target.value));
$("#lanes").onclick = (event) => {
  const [[from, to], { left, width }] = [visibleInterval(), $("#lanes").getBoundingClientRect()];
  seek(from + ((to - from) * (event.clientX - left)) / width);
};
$("#lanes").addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomTime(Math.exp(event.deltaY / 400));
}, { passive: false });
$("#time-in").onclick = () => zoomTime(0.5);
$("#time-out").onclick = () => zoomTime(2);
$("#play").onclick = () => {
  view.playing = !view.playing;
  seek(view.playing && (view.following || view.t >= view.run.end) ? 0 : view.t);
};
$("#follow").onclick = () => {
  Object.assign(view, { following: true, playing: false, chosen: null });
  render();
};
$("#run").onchange = (event) => {
  view.run = view.runs[event.target.selectedIndex];
  seek(firstAlarm(view.run));
};
const firstAlarm = (run) => run.events.find(({ what }) => what === "anomaly")?.t ?? run.end;
