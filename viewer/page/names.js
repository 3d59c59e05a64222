// The skills of a demonstration as they are recognised, and a ranked list to correct each contact by.

function nameForm({ ranking, taught }, skill) {
  const chosen = html("select", { "aria-label": "Ranked names" },
    ...ranking.map(([name, chance]) => html("option", { value: name, selected: name === taught }, `${name} (${Math.round(100 * chance)}%)`)));
  const own = html("input", { "aria-label": "Another name", placeholder: "or another name" });
  const accept = () => post("name", { skill, name: own.value.trim() || chosen.value });
  return html("div", { class: "group" }, chosen, own, html("button", { class: !taught && "primary", onclick: accept }, taught ? "Change" : "Accept"));
}

function drawName(skill, index) {
  const { name, start_s: start, end_s: end, settled, ranking, taught } = skill;
  const row = html("li", { class: settled ? "settled" : "provisional" },
    html("time", {}, `${start.toFixed(1)} – ${end.toFixed(1)} s`),
    html("strong", {}, taught ?? name),
    html("span", { class: "muted" }, taught ? "★ taught" : settled ? "✓ settled" : "… provisional"),
    settled && ranking.length > 0 && nameForm(skill, index));
  const before = $("#names").children[index];
  before ? before.replaceWith(row) : $("#names").append(row);
}

async function pollNames() {
  const state = await request("names").catch(() => null);
  const [text, mood] = !state ? ["✕ Not connected; retrying", "bad"] : state.finished ? ["✓ Recorded", "good"] : ["● Recording", ""];
  Object.assign($("#state"), { textContent: text, className: `pill ${mood}` });
  // A row is left alone unless it has changed, so that a list which is open stays open.
  state?.skills.forEach((skill, index) => whenChanged(index, [JSON.stringify(skill), index < $("#names").children.length], () => drawName(skill, index)));
  while (state && $("#names").children.length > state.skills.length) $("#names").lastChild.remove();
  setTimeout(pollNames, 200);
}

pollNames();
