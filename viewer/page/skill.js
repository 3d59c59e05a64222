// One skill: what it is, and the run's signals and anomaly scores in it.

const MOST_SAMPLES = 1500;
const DASHES = ["solid", "dot", "7px,2px"];

// For each signal that can be plotted: the channels whose alarms open on it, and its axis.
const SIGNALS = {
  force: [/^f[xyz]$/, "force ± 2σ (N)"],
  torque: [/^t[xyz]$/, "torque (Nm)"],
  gripper: [/^(gripper|grasp)$/, "opening"],
  speed: [/^([vw]?[xyz]|q[wxyz])$/, "tool speed (m/s)"],
  objects: [/\.q?[wxyz]$/, "distance moved (m)"],
  extras: [/./, "extra channels"],
};

// One pass through the skill: the last to begin before the cursor, or else the first.
function passThrough(skill) {
  const passes = view.run?.passes.filter((pass) => pass.skill === skill.name) ?? [];
  const pass = lastAt(passes, view.t) ?? passes[0];
  if (!pass) return { samples: [], poses: [] };
  const thinned = (items) => items.filter((_, index) => index % Math.ceil(items.length / MOST_SAMPLES) === 0);
  const { samples, poses } = view.run;
  return {
    samples: thinned(samples.slice(pass.first, pass.last + 1)),
    poses: thinned(poses.slice(Math.max(indexAt(poses, pass.t), 0), indexAt(poses, samples[pass.last].t) + 2)),
  };
}

function factsOf({ name, motion, frame, seconds, ways, curves, achieves }) {
  const starts = view.run?.visits.filter(({ what, skill }) => what === "started" && skill === name) ?? [];
  const chosen = (lastAt(starts, view.t) ?? starts[0])?.kind;
  const variants = ways.length && `variants: ${ways.map((variant) => (variant === chosen ? `▶ ${variant}` : variant)).join(", ")}`;
  const kind = ["gmr", "dmp", "hsmm"].includes(motion) ? motion.toUpperCase() : motion;
  return [achieves, `${kind} in the frame of ${frame}`, curves.length && `${seconds.toFixed(1)}\u00a0s`, variants].filter(Boolean).join(" · ");
}

// The curves of each signal, as pairs of a channel's name and its values at the poses' times.
function curvesOf(poses) {
  const [first] = poses;
  const over = (names, value) => names.map((name, i) => [name, poses.map((pose, row) => value(pose, name, i, poses[row - 1]))]);
  const apart = (a, b) => (a && b ? Math.hypot(...plus(a, b, -1)) : null);
  const others = Object.keys(first?.others ?? {});
  return {
    torque: over(first?.wrench ? ["tx", "ty", "tz"] : [], (pose, _, i) => pose.wrench?.[3 + i]),
    gripper: over(others.filter((name) => name === "gripper"), (pose, name) => pose.others[name]),
    speed: over(first ? ["speed"] : [], (pose, _, __, before) => before && apart(pose.tool, before.tool) / (pose.t - before.t)),
    objects: over(Object.keys(first?.objects ?? {}), (pose, name) => apart(pose.objects[name], first.objects[name])),
    extras: over(others.filter((name) => name !== "gripper").slice(0, MOST_CHANNELS), (pose, name) => pose.others[name]),
  };
}

function drawSkill() {
  const skill = shownSkill();
  const { samples, poses } = passThrough(skill);
  const own = view.run?.alarms.filter(({ t, skill: name }) => name === skill.name && t <= Math.max(view.t, samples.at(-1)?.t ?? 0) + LONGEST_GAP_S);
  const alarm = own?.findLast(({ t }) => t >= (samples[0]?.t ?? 0));
  const curves = curvesOf(poses);
  const offered = Object.keys(SIGNALS).filter((name) => (name === "force" ? skill.feelsForce : curves[name].length));
  const blamed = Object.keys(SIGNALS).find((name) => SIGNALS[name][0].test(alarm?.channels[0] ?? ""));
  const signal = [view.signal, blamed, ...offered].find((name) => offered.includes(name));

  $("#skill h2").textContent = skill.name;
  $("#skill .facts").textContent = factsOf(skill);
  $("#unchoose").hidden = !view.run || view.chosen === null;
  Object.assign($("#alarm"), { hidden: !alarm, textContent: alarm ? `Alarm at ${alarm.t.toFixed(2)} s: ${alarm.message}` : "" });
  $("#skill .doubts").replaceChildren(...skill.doubts.map((warning) => html("li", {}, `Warning: ${warning}.`)));
  const pick = (name) => () => {
    view.signal = name;
    render();
  };
  whenChanged("signal", [String(offered), signal], () => $("#signal").replaceChildren(...offered.map((name) =>
    html("button", { "aria-pressed": String(name === signal), "data-key": `signal ${name}`, onclick: pick(name) }, name))));
  drawSignal(samples, signal === "force" ? forceTraces(samples) : (curves[signal] ?? []).map(([name, y], i) => ({
    x: poses.map(({ t }) => t), y, name: plainText(name), mode: "lines", line: { color: [...AXIS_COLOURS, ...SKILL_COLOURS][i % 11], dash: DASHES[i % 3], width: 2 },
  })), SIGNALS[signal]?.[1] ?? "");
}

const sampled = (samples, value, more) => ({ x: samples.map(({ t }) => t), y: samples.map(value), mode: "lines", showlegend: false, ...more });

function forceTraces(samples) {
  const edge = (i, sigmas, more) => sampled(samples, (s) => s.expected[i] + sigmas * s.deviation[i], { line: { width: 0 }, hoverinfo: "skip", ...more });
  return AXIS_COLOURS.flatMap((color, i) => [
    edge(i, -2),
    edge(i, 2, { fill: "tonexty", fillcolor: `${color}26` }),
    sampled(samples, (s) => s.force[i], { name: `f${"xyz"[i]}`, showlegend: true, line: { color, width: 2, dash: DASHES[i] } }),
  ]);
}

// Plots a signal above the score. Where the pose was unfamiliar, there is no score.
function drawSignal(samples, traces, title) {
  const highest = Math.max(1.3, ...samples.map(({ score }) => 1.05 * score));
  const strange = samples.some(({ familiar }) => !familiar);
  const scores = [
    sampled(samples, (s) => (s.familiar ? 0 : highest), { name: "unfamiliar", yaxis: "y2", showlegend: strange, fill: "tozeroy", fillcolor: `${theme("hazard")}55`, line: { width: 0, shape: "hv" } }),
    sampled(samples, (s) => s.score, { name: "score", yaxis: "y2", line: { color: theme("text"), width: 1.5 } }),
  ];
  const shapes = [{ type: "line", xref: "paper", x0: 0, x1: 1, yref: "y2", y0: 1, y1: 1, line: { color: theme("bad"), dash: "dash", width: 1 } }];
  if (samples[0]?.t <= view.t && view.t <= samples.at(-1).t) shapes.push(cursorLine());
  const text = view.run ? "This run has not reached this skill." : "A run shows its signals here.";
  plot($("#signals"), [...traces, ...scores], {
    margin: { l: 48, r: 8, t: 24, b: 34 }, shapes: samples.length ? shapes : [], hovermode: "x", showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
    annotations: samples.length ? [] : [{ text, showarrow: false, xref: "paper", yref: "paper", font: { size: 13 } }],
    xaxis: axis("time (s)", { anchor: "y2", visible: samples.length > 0 }),
    yaxis: axis(title, { domain: [0.33, 1], visible: samples.length > 0 }),
    yaxis2: axis("score", { domain: [0, 0.27], range: [0, highest], nticks: 4, visible: samples.length > 0 }),
  });
}

$("#unchoose").onclick = () => choose(null);
