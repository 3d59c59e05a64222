// A run: its rows as timeline.py gives them, and the strip to scrub through it.

const MOST_LISTED = 300;
const HIGHEST_SCORE = 3;
const WORDS = {
  anomaly: (event) => `⚠ ${event.skill}: ${event.message} (${event.kind})`,
  unfamiliar: (event) => `? ${event.skill}: the pose is unfamiliar`,
  recovery: ({ message, kind }) => (message === "switch" ? `↪ switches to ${kind}` : `↩ takes the ${message} for ${kind}`),
  decision: (event) => `◆ ${event.message}`,
  taught: (event) => `★ learned: ${event.message}`,
  ended: (event) => `${event.message === "success" ? "✓" : "✕"} ${event.message}`,
};

const newRun = (name) => ({ name, samples: [], statuses: [], events: [], passes: [], end: 0, count: 0 });

function extend(run, rows) {
  for (const [type, t, ...rest] of rows) {
    run.end = Math.max(run.end, t);
    run.count += 1;
    if (type === "status") run.statuses.push({ t, nodes: rest[0] });
    else if (type === "event") run.events.push({ t, what: rest[0], skill: rest[1], message: rest[2], kind: rest[3] });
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

// Only the nodes of a tick are logged, so events tell how the other skills ended.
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

function drawTimeline() {
  const { run, t } = view;
  $("#cursor").max = run.end;
  $("#cursor").value = t;
  $("#follow").hidden = view.following || !view.live?.running;
  const sample = run.samples[indexAt(run.samples, t)];
  const now = sample && t - sample.t < 0.25 ? ` · ${sample.skill} · score ${sample.score.toFixed(2)}` : "";
  $("#moment").textContent = `${t.toFixed(2)} of ${run.end.toFixed(2)} s${now}`;
  whenChanged("lanes", [run, run.count, view.task], drawLanes);
  whenChanged("events", [run, run.events.length], drawEvents);
}

function drawLanes() {
  const { samples, passes, events, end } = view.run;
  const [x, y] = [(t) => (1000 * t) / (end || 1), (score) => 58 - (56 * Math.min(score, HIGHEST_SCORE)) / HIGHEST_SCORE];
  const worst = new Map();
  for (const { t, score } of samples) worst.set(Math.round(x(t)), Math.max(worst.get(Math.round(x(t))) ?? 0, score));
  const curve = [...worst].map(([at, score], i, all) => `${i && at - all[i - 1][0] <= x(0.25) + 1 ? "L" : "M"}${at} ${y(score)}`);
  $("#lanes").replaceChildren(
    ...passes.map(({ t, skill, last }) => {
      const fill = `${skillColour(view.task.byName.get(skill)?.id ?? 0)}55`;
      return svg("rect", { x: x(t), width: x(samples[last].t + 0.05 - t), height: 60, fill }, svg("title", {}, skill));
    }),
    svg("path", { class: "limit", d: `M0 ${y(1)}H1000` }),
    svg("path", { class: "score", d: curve.join("") }),
    ...events.filter(({ what }) => what === "anomaly").map(({ t }) => svg("path", { class: "alarm", d: `M${x(t)} 0V60` })),
  );
}

function drawEvents() {
  const items = view.run.events.filter(({ what }) => what in WORDS).slice(-MOST_LISTED).map((event) => {
    const time = html("time", {}, `${event.t.toFixed(2)} s`);
    return html("li", {}, html("button", { class: event.what, onclick: () => seek(event.t) }, time, WORDS[event.what](event)));
  });
  $("#events").replaceChildren(...(items.length ? items : [html("li", { class: "muted" }, "Nothing has gone wrong.")]));
}

$("#cursor").oninput = (event) => seek(Number(event.target.value));
$("#follow").onclick = () => {
  Object.assign(view, { following: true, chosen: null });
  render();
};
$("#run").onchange = (event) => {
  view.run = view.runs[event.target.selectedIndex];
  seek(firstAlarm(view.run));
};
const firstAlarm = (run) => run.events.find(({ what }) => what === "anomaly")?.t ?? run.end;
