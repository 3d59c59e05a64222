// One skill: its demonstrations, and the run's forces and anomaly scores in it.

const ROLES = { shown: "demonstration", supervised: "supervised run", stopped: "stopped run", confirmed: "confirmed run", excused: "excused run" };
const MOST_SAMPLES = 1500;

// The samples of one pass through the skill: the last to begin before the cursor, or else the first.
function passThrough(skill) {
  const passes = view.run?.passes.filter((pass) => pass.skill === skill.name) ?? [];
  const pass = passes[Math.max(indexAt(passes, view.t), 0)];
  const samples = pass ? view.run.samples.slice(pass.first, pass.last + 1) : [];
  const stride = Math.ceil(samples.length / MOST_SAMPLES);
  return samples.filter((_, index) => index % stride === 0);
}

function factsOf({ name, motion, frame, seconds, ways, curves }) {
  const starts = view.run?.events.filter(({ what, skill }) => what === "started" && skill === name) ?? [];
  const chosen = starts[Math.max(indexAt(starts, view.t), 0)]?.kind;
  const variants = ways.length ? ` · variants: ${ways.map((variant) => (variant === chosen ? `▶ ${variant}` : variant)).join(", ")}` : "";
  const kind = ["gmr", "dmp", "hsmm"].includes(motion) ? motion.toUpperCase() : motion;
  return `${kind} in the frame of ${frame}${curves.length ? `, ${seconds.toFixed(1)} s` : ""}${variants}`;
}

function drawSkill() {
  const skill = shownSkill();
  const samples = passThrough(skill);
  $("#skill h2").textContent = skill.name;
  $("#skill .facts").textContent = factsOf(skill);
  $("#skill .doubts").replaceChildren(...skill.doubts.map((warning) => html("li", {}, `Warning: ${warning}.`)));
  // A 3D scene is slow to redraw, so while the run is live it follows only once a second.
  const grown = view.live?.running ? samples.length >> 4 : samples.length;
  whenChanged("space", [skill, samples[0], grown], () => drawSpace(skill, samples));
  drawSignals(skill, samples);
}

function drawSpace(skill, samples) {
  const cm = (values) => values.map((value) => 100 * value);
  const line = ([x, y, z], name, color, width, showlegend) => ({
    type: "scatter3d", mode: "lines", x: cm(x), y: cm(y), z: cm(z), name, showlegend, line: { color, width }, hoverinfo: "x+y+z",
  });
  const traces = skill.curves.map(({ role, points }, index) => {
    const first = skill.curves.findIndex((curve) => curve.role === role) === index;
    return line(points, ROLES[role], role === "shown" ? theme("muted") : AXIS_COLOURS[1], 2, first);
  });
  if (samples.length) {
    traces.push(line([0, 1, 2].map((i) => samples.map((sample) => sample.position[i])), "this run", theme("accent"), 7, true));
  }
  const sphere = Array.from({ length: 120 }, (_, i) => {
    const [z, turn] = [(2 * i + 1) / 120 - 1, 2.39996 * i];
    return [Math.sqrt(1 - z * z) * Math.cos(turn), Math.sqrt(1 - z * z) * Math.sin(turn), z];
  });
  // A path that is planned for each run has no subgoal of its own, so none is drawn.
  const centre = (skill.laidOut && samples.at(-1)?.position) || skill.subgoal.centre;
  const [x, y, z] = skill.subgoal.axes.map((row, i) =>
    cm(sphere.map((point) => centre[i] + row.reduce((sum, value, j) => sum + value * point[j], 0))),
  );
  traces.push({ type: "mesh3d", x, y, z, alphahull: 0, opacity: 0.3, color: SKILL_COLOURS[1], name: "subgoal", visible: !skill.laidOut, showlegend: true, hoverinfo: "name" });

  // A cube around everything, so that lengths compare and a straight move is not a sliver.
  const extents = ["x", "y", "z"].map((key) => traces.flatMap((trace) => trace[key])).map((all) => [Math.min(...all), Math.max(...all)]);
  const half = 0.55 * Math.max(...extents.map(([low, high]) => high - low));
  const [xaxis, yaxis, zaxis] = extents.map(([low, high], i) => ({
    title: { text: `${"xyz"[i]} (cm)`, font: { size: 11 } }, tickfont: { size: 10 }, gridcolor: theme("line"), zeroline: false, nticks: 5,
    range: [(low + high) / 2 - half, (low + high) / 2 + half],
  }));
  plot($("#space"), traces, {
    margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept", legend: { x: 0, y: 1 },
    scene: { xaxis, yaxis, zaxis, aspectmode: "cube", camera: { eye: { x: -1.5, y: -2.3, z: 1 }, center: { z: -0.15 } } },
  });
}

function drawSignals(skill, samples) {
  const x = samples.map((sample) => sample.t);
  const series = (value, more) => ({ x, y: samples.map(value), mode: "lines", ...more });
  const bands = AXIS_COLOURS.flatMap((color, i) => [
    series((s) => s.expected[i] - 2 * s.deviation[i], { line: { width: 0 }, showlegend: false, hoverinfo: "skip" }),
    series((s) => s.expected[i] + 2 * s.deviation[i], { line: { width: 0 }, showlegend: false, hoverinfo: "skip", fill: "tonexty", fillcolor: `${color}26` }),
    series((s) => s.force[i], { name: `f${"xyz"[i]}`, line: { color, width: 2, dash: ["solid", "dot", "7px,2px"][i] } }),
  ]);
  const traces = [
    ...(skill.feelsForce ? bands : []),
    series((s) => s.score, { name: "score", yaxis: "y2", showlegend: false, line: { color: theme("text"), width: 1.5 } }),
    series((s) => Number(s.familiar), { name: "familiar", yaxis: "y3", showlegend: false, line: { color: theme("good"), shape: "hv" } }),
  ];
  const shapes = [{ type: "line", xref: "paper", x0: 0, x1: 1, yref: "y2", y0: 1, y1: 1, line: { color: theme("bad"), dash: "dash", width: 1 } }];
  if (x[0] <= view.t && view.t <= x.at(-1)) {
    shapes.push({ type: "line", x0: view.t, x1: view.t, yref: "paper", y0: 0, y1: 1, line: { color: theme("muted"), width: 1 } });
  }
  const empty = view.run ? "This run has not reached this skill." : "A run shows its forces here.";
  const text = !samples.length ? empty : skill.feelsForce ? "" : "No force was recorded.";
  plot($("#signals"), traces, {
    margin: { l: 52, r: 8, t: 22, b: 34 }, shapes, hovermode: "x", legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
    annotations: text ? [{ text, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.75, font: { size: 13 }, bgcolor: theme("card") }] : [],
    xaxis: axis("time (s)", { anchor: "y3" }),
    yaxis: axis("force ± 2σ (N)", { domain: [0.46, 1] }),
    yaxis2: axis("score", { domain: [0.16, 0.41], range: [0, Math.max(1.3, ...samples.map((s) => 1.05 * s.score))] }),
    yaxis3: axis("familiar", { domain: [0, 0.1], range: [-0.2, 1.2], tickvals: [0, 1], ticktext: ["no", "yes"] }),
  });
}
