// The steps by which a whole task is taught: record, learn and try.

const ENOUGH_DEMONSTRATIONS = 3;

function adviceFor({ demonstrations, isLearned, work, progress, folder }) {
  const kept = demonstrations.filter(([, isKept]) => isKept).length;
  if (work) return { record: "Recording a demonstration.", learn: `Learning: ${progress[0] || "reading"}…`, try: "The run waits for Start. If something new goes wrong, it asks here." }[work];
  if (isLearned) return [...view.task.warnings, ...(view.task.standing ?? []).slice(-1)].join(" ");
  if (kept >= ENOUGH_DEMONSTRATIONS) return "Click a demonstration to play it back, and drop any that went wrong. Then learn.";
  return `Show the task about three times, with the objects in other places. The demonstrations are kept in ${folder}.`;
}

function drawStudio() {
  const { studio, lost } = view.live;
  const { demonstrations, lookingAt, isLearned, work, progress, problem, faults } = studio;
  const [kept, busy] = [demonstrations.filter(([, isKept]) => isKept).length, Boolean(work || lost)];
  const next = isLearned ? "#try" : kept >= ENOUGH_DEMONSTRATIONS ? "#learn" : "#record";
  for (const [id, possible] of [["#record", true], ["#learn", kept > 0], ["#try", Boolean(view.task.tree)]]) {
    Object.assign($(id), { disabled: busy || !possible, className: id === next ? "primary" : "" });
  }
  $("#learn").textContent = kept ? `Learn from ${kept}` : "Learn";
  Object.assign($("#progress"), { hidden: work !== "learn", value: progress[1] });
  $("#advice").textContent = adviceFor(studio);
  Object.assign($("#problem"), { textContent: problem, hidden: !problem });
  $("#fault").hidden = !faults.length;
  whenChanged("faults", [String(faults)], () => $("#fault").replaceChildren(html("option", { value: "" }, "no fault"), ...faults.map((name) => html("option", {}, name))));
  whenChanged("shelf", [String(demonstrations), lookingAt, busy], () => $("#shelf").replaceChildren(...demonstrations.map(([name, isKept]) => {
    const label = `${isKept ? "Drop" : "Keep"} ${name}`;
    return html("span", { class: isKept ? "chip" : "chip dropped" },
      html("button", { disabled: busy, "data-key": name, "aria-pressed": String(name === lookingAt), onclick: () => post("look", { name }) }, name),
      html("button", { disabled: busy, "data-key": `keep ${name}`, "aria-label": label, title: label, onclick: () => post("keep", { name, kept: !isKept }) }, isKept ? "✕" : "↺"));
  })));
}

$("#record").onclick = () => post("work", { what: "record" });
$("#try").onclick = () => post("work", { what: "try", supervised: $("#supervised").checked, fault: $("#fault").value });
$("#learn").onclick = async () => {
  const loss = "The task is learned anew from these demonstrations, without what it has been taught since. History can undo that.";
  const anew = view.task.lessons > 1 || (view.task.lessons && !view.live.studio.isLearned && !view.task.demonstrations.length);
  if (!anew || (await confirmed("Learn it anew?", loss, "Learn anew"))) post("work", { what: "learn" });
};
