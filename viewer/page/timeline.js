// The strip to scrub through a run, and the list of its events.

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

function seek(t) {
  Object.assign(view, { t, following: false, chosen: null, signal: null });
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
  $("#moment").textContent = `${t.toFixed(2)} of ${run.end.toFixed(2)} s`;
  $("#run").hidden = view.runs.length < 2;
  drawPlayhead(t);
  whenChanged("lanes", [run, run.count, view.task, from, to, $("#track").clientWidth], () => {
    drawPasses(from, to);
    drawScores(from, to);
    drawTicks(from, to);
  });
  whenChanged("events", [run, run.events.length], drawEvents);
}

function drawPlayhead(t) {
  const [from, to] = visibleInterval();
  $("#playhead").style.left = `${100 * clamp((t - from) / (to - from || 1), 0, 1)}%`;
}

function drawTicks(from, to) {
  const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600].find((each) => (to - from) / each <= 10) ?? 7200;
  const ticks = [];
  for (let count = Math.ceil(from / step); count * step < to - 0.06 * (to - from); count++) {
    const text = step < 60 ? `${Number((count * step).toFixed(1))} s` : `${(count * step) / 60} min`;
    ticks.push(html("span", { style: `left: ${(100 * (count * step - from)) / (to - from)}%` }, text));
  }
  $("#ticks").replaceChildren(...ticks);
}

function drawPasses(from, to) {
  const [{ samples, passes }, pixels] = [view.run, $("#track").clientWidth];
  const share = (t) => clamp((t - from) / (to - from || 1), 0, 1);
  $("#passes").replaceChildren(...passes.flatMap(({ t, skill, last }) => {
    const width = share(samples[last].t + 0.05) - share(t);
    const style = `left: ${100 * share(t)}%; width: ${100 * width}%; background: ${skillColour(view.task.byName.get(skill)?.id ?? 0)}66`;
    return width ? [html("span", { style, title: skill }, width * pixels > 10 ? fittedName(skill, width * pixels) : "")] : [];
  }));
}

function drawScores(from, to) {
  const { samples, alarms } = view.run;
  const [x, y] = [(t) => (1000 * (t - from)) / (to - from || 1), (score) => 58 - (56 * Math.min(score, HIGHEST_SCORE)) / HIGHEST_SCORE];
  const worst = new Map();
  for (const { t, score } of samples.slice(Math.max(indexAt(samples, from), 0), indexAt(samples, to) + 2)) worst.set(Math.round(x(t)), Math.max(worst.get(Math.round(x(t))) ?? 0, score));
  const curve = [...worst].map(([at, score], i, all) => `${i && at - all[i - 1][0] <= x(from + 0.25) + 1 ? "L" : "M"}${at} ${y(score)}`);
  $("#lanes").replaceChildren(
    svg("path", { class: "limit", d: `M0 ${y(1)}H1000` }),
    svg("path", { class: "score", d: curve.join("") }),
    ...alarms.map(({ t }) => svg("path", { class: "alarm", d: `M${x(t)} 0V60` })),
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
  const items = withRejoins(view.run.events).filter(({ what }) => what in WORDS).slice(-MOST_LISTED).map((event, index) => {
    const time = html("time", {}, `${event.t.toFixed(2)} s`);
    return html("li", {}, html("button", { class: event.what, "data-key": `event ${index}`, onclick: () => seek(event.t) }, time, WORDS[event.what](event)));
  });
  $("#events").replaceChildren(...(items.length ? items : [html("li", { class: "muted" }, view.run.visits.length ? "Nothing has gone wrong so far." : "")]));
  if (view.live?.running) $("#events").scrollTop = $("#events").scrollHeight;
}

$("#cursor").oninput = (event) => seek(Number(event.target.value));
$("#track").onpointerdown = (down) => {
  const [[from, to], { left, width }] = [visibleInterval(), $("#track").getBoundingClientRect()];
  const seekTo = ({ clientX }) => seek(from + (to - from) * clamp((clientX - left) / width, 0, 1));
  seekTo(down);
  whileDragged(down, seekTo);
};
$("#cursor").onkeydown = onKeys({ ArrowLeft: -1, ArrowRight: 1 }, (sign) => seek(clamp(view.t + (sign * (view.span ?? view.run.end)) / 100, 0, view.run.end)));
onWheel($("#track"), (event) => zoomTime(Math.exp(event.deltaY / 400)));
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
