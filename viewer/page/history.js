// The task's revisions, what each changed, and undoing the last.

let pickedRevision = null;

function drawHistory() {
  const { revisions } = view.task;
  const [last, picked] = [revisions.at(-1), revisions.find(({ number }) => number === pickedRevision) ?? revisions.at(-1)];
  const pick = (number) => {
    pickedRevision = number;
    render();
  };
  $("#revisions").replaceChildren(...revisions.toReversed().map(({ number, summary, savedAt }) => {
    const time = html("time", { class: "muted" }, new Date(savedAt).toLocaleString([], { dateStyle: "short", timeStyle: "short" }));
    return html("li", {}, html("button", { "aria-pressed": String(number === picked.number), "data-key": `revision ${number}`, onclick: () => pick(number) }, `${number}. ${summary}`, time));
  }));
  $("#undo").hidden = !view.live;
  $("#undo").disabled = !view.live?.editable || last.number === 1;
  $("#undo").textContent = last.number === 1 ? "Nothing to undo" : `↶ Undo revision ${last.number}`;
  $("#undo").onclick = async () => {
    const what = `The task goes back to how it was before: ${last.summary}.`;
    if (await confirmed(`Undo revision ${last.number}?`, what, "Undo it")) post("undo", { number: last.number });
  };
  whenChanged("changes", [picked], async () => {
    const missing = { error: "A report holds the changes of its latest revisions only." };
    picked.changed ??= view.live ? await request("revision", { number: picked.number }).catch(() => null) : missing;
    if (lastInputs.get("changes")[0] === picked) drawChanges(picked.changed ?? { error: "kinetree does not answer." });
  });
}

function drawChanges({ changes = [], forces = [], error }) {
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell || "—")));
  const groups = [...Map.groupBy(changes, ([skill]) => skill)];
  const table = html("table", {}, ...groups.flatMap(([skill, rows]) => [row("th", [skill, "before", "after"]), ...rows.map(([, ...cells]) => row("td", cells))]));
  $("#changes").replaceChildren(changes.length ? table : html("p", { class: "muted" }, error ?? "This revision changed no skill and no recovery."));
  $("#forces").hidden = !forces.length;
  const layout = { height: 50 + 110 * forces.length, margin: { l: 44, r: 8, t: 22, b: 34 }, legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" }, annotations: [] };
  const traces = forces.flatMap(({ skill, ...both }, index) => {
    const [suffix, top] = [index ? index + 1 : "", 1 - index / forces.length];
    layout[`yaxis${suffix}`] = axis("N", { domain: [top - 0.78 / forces.length, top] });
    layout.xaxis = axis("expected force ± 2σ along the path (%)", { anchor: `y${suffix}` });
    layout.annotations.push({ text: plainText(skill), showarrow: false, xref: "paper", yref: "paper", x: 0, y: top, yanchor: "bottom" });
    return Object.entries(both).flatMap(([name, [mean, spread]], i) => {
      const [color, x] = [["#8893a5", AXIS_COLOURS[2]][i], mean.map((_, at) => (100 * at) / (mean.length - 1))];
      const curve = (sigmas, more) => ({ x, y: mean.map((value, at) => value + sigmas * spread[at]), yaxis: `y${suffix}`, mode: "lines", showlegend: false, line: { width: 0 }, ...more });
      return [curve(-2), curve(2, { fill: "tonexty", fillcolor: `${color}30` }), curve(0, { name, showlegend: !index, line: { color } })];
    });
  });
  if (forces.length) plot($("#forces"), traces, layout);
}
