// The buttons that act on the robot, and its pending question.

function condition() {
  const { live, run } = view;
  if (live.lost) return ["✕ Not connected; retrying", "bad"];
  if (live.question) return ["? Waiting for you", "bad"];
  if (live.guided) return ["✋ Guided by hand", ""];
  if (live.running) return [live.paused ? "❚❚ Paused" : "▶ Running", ""];
  const outcome = run?.events.findLast(({ what }) => what === "ended")?.message;
  return !outcome ? ["", ""] : outcome === "success" ? ["✓ Finished", "good"] : ["✕ Stopped", "bad"];
}

function drawTeacher() {
  const { running, paused, lost, question, demonstration } = view.live;
  const [text, mood] = condition();
  Object.assign($("#state"), { textContent: text, className: `pill ${mood}`, hidden: !text });
  $("#controls").hidden = !running;
  $("#start").disabled = lost || !paused;
  $("#pause").disabled = $("#flag").disabled = lost || paused || Boolean(question);
  $("#stop").disabled = Boolean(lost);
  whenChanged("question", [JSON.stringify(question), demonstration, lost], () => {
    const parts = lost ? [] : question ? questionForm(question) : demonstration ? guidingForm(demonstration) : [];
    $("#question").replaceChildren(...parts);
    $("#question").hidden = !parts.length;
  });
}

function questionForm({ skill, message, why, choices, kind, kinds, skills }) {
  const select = (label, names, chosen) =>
    html("select", { "aria-label": label }, ...names.map((name) => html("option", { value: name, selected: name === chosen }, name)));
  const name = html("input", { "aria-label": "What went wrong", placeholder: "Name what went wrong", value: kinds.includes(kind) ? kind : "" });
  const caseName = html("input", { "aria-label": "New case", placeholder: "Name a new case" });
  const [known, target] = [select("Known kind", kinds, kind), select("Skill to go back to", skills, skill)];
  const button = (choice, text, style, more = () => ({})) =>
    choices.includes(choice) && html("button", { class: style, onclick: () => answer({ choice, ...more() }) }, text);
  const group = (choice, ...children) => choices.includes(choice) && html("div", { class: "group" }, ...children);

  function answer(body) {
    if (body.kind?.trim() !== "") return post("answer", body);
    toast(body.choice === "case" ? "First name the case." : "First name what went wrong.");
    (body.choice === "case" ? caseName : name).focus();
  }

  return [
    html("h2", {}, skill ? `${skill}: ${message}` : message),
    html("p", {}, why),
    html(
      "div",
      { class: "choices" },
      group("show", name, button("show", "Show a recovery", "primary", () => ({ kind: name.value })),
        button("retry", "Retry from", "", () => ({ kind: name.value, back_to: target.value })), target),
      group("case", caseName, button("case", "Show a new case", "", () => ({ kind: caseName.value })),
        button("correct", "Show a correction", "")),
      group("known", button("known", "It is", "", () => ({ kind: known.value })), known),
      button("fine", "That was fine", ""),
      button("abort", "Abort", "danger"),
    ),
  ];
}

function guidingForm(phase) {
  const [request] = view.live.heard.filter((text) => !/^(Learned|Nothing)/.test(text));
  const [title, text, action] =
    phase === "awaited"
      ? ["Take hold of the arm", "Free the arm", "start_demonstration"]
      : ["Guide the arm", "Done", "end_demonstration"];
  return [html("div", { class: "choices" }, html("h2", {}, title), html("button", { class: "primary", onclick: () => post(action) }, text)),
    html("p", {}, request ?? "Bring it to where the task can go on.")];
}

for (const action of ["start", "pause", "flag", "stop"]) $(`#${action}`).onclick = () => post(action);
