// The robot's pending question, and the steps of a demonstration.

function drawTeacher() {
  const { lost, question, demonstration } = view.live;
  whenChanged("question", [JSON.stringify(question), demonstration, lost], () => {
    const parts = lost ? [] : question ? questionForm(question) : demonstration ? guidingForm(demonstration) : [];
    $("#question").replaceChildren(...parts);
    $("#question").hidden = !parts.length;
    if (!parts.length) return;
    scrollTo({ top: 0 });
    Object.assign($("#question h2"), { tabIndex: -1 }).focus({ preventScroll: true });
  });
}

function questionForm({ skill, message, why, choices, kind, kinds, skills }) {
  const select = (label, names, chosen) =>
    html("select", { "aria-label": label }, ...names.map((name) => html("option", { value: name, selected: name === chosen }, name)));
  const field = (label, placeholder, value, choice) => html("input", { "aria-label": label, placeholder, value, onkeydown: onEnter(() => answer(choice)) });
  const name = field("What went wrong", "Name what went wrong", kinds.includes(kind) ? kind : "", "show");
  const caseName = field("New case", "Name a new case", "", "case");
  const [known, target] = [select("Known kind", kinds, kind), select("Skill to go back to", skills, skill)];
  const guided = "You guide it, and when you are done";

  // For each choice: what it sends, and how the robot will then move.
  const answers = {
    show: () => [{ kind: name.value }, `${guided} it goes on with the task by itself.`],
    case: () => [{ kind: caseName.value }, `${guided} it does the new case by itself.`],
    correct: () => [{}, "You guide it to the end of the task."],
    retry: () => [{ kind: name.value, back_to: target.value }, `It goes back to ${target.value} and tries again, ${pace()}.`],
    known: () => [{ kind: known.value }, `It takes the recovery or retry for ${known.value}, ${pace()}.`],
    fine: () => [{}, `It goes on with ${skill}, ${pace()}, in spite of this: ${message}.`],
    abort: () => [{}],
  };

  function answer(choice) {
    const [more, what] = answers[choice]();
    if (more.kind?.trim() === "") {
      toast(choice === "case" ? "First name the case." : "First name what went wrong.");
      return (choice === "case" ? caseName : name).focus();
    }
    // A real arm stays stiff until it is freed, and freeing has its own confirmation.
    const waits = ["show", "case", "correct"].includes(choice) && view.run.robot !== "simulated";
    return what && !waits && view.live.running ? confirmMotion(what, "answer", { choice, ...more }) : post("answer", { choice, ...more });
  }

  const button = (choice, text, style) => choices.includes(choice) && html("button", { class: style, onclick: () => answer(choice) }, text);
  const option = (choice, hint, ...children) =>
    choices.includes(choice) && html("div", { class: "option" }, html("div", { class: "group" }, ...children), html("small", {}, hint));
  const set = (title, style, ...options) => options.some(Boolean) && html("fieldset", { class: style }, html("legend", {}, title), ...options);
  const moving = view.live.running ? "moves" : "";
  return [
    html("div", { class: "bar" }, html("h2", {}, skill ? `${skill}: ${message}` : message), button("abort", view.live.running ? "Abort" : "Learn nothing", "danger")),
    html("p", {}, why),
    html(
      "div",
      { class: "choices" },
      set("Teach it by hand", "",
        option("show", "A recovery from this anomaly, back into the task.", name, button("show", "Show a recovery", "primary")),
        option("case", "Another branch to the end: for a new sort of part, or just from here.", caseName, button("case", "Show a new case"), button("correct", "Show a correction"))),
      set(moving ? "⚠ The robot moves by itself" : "Learn from it", moving,
        option("retry", "Saved under your name for what went wrong.", button("retry", "Retry from", moving), target),
        option("known", "A kind of anomaly that was taught before.", button("known", "It is", moving), known),
        option("fine", moving ? "A false alarm: go on." : "The run joins the demonstrations.", button("fine", "That was fine", moving))),
    ),
  ];
}

function guidingForm(phase) {
  const [request] = view.live.heard.filter((text) => !/^(Learned|Nothing)/.test(text));
  const free = () => confirmMotion("The arm goes soft, and may sag. Hold it first.", "start_demonstration", {}, "Free it");
  const afterwards = view.live.controls ? "The arm stiffens and learns, and may then go on by itself." : "The arm stiffens, and stays where it is.";
  const done = () => confirmMotion(`${afterwards} Let go and stand clear.`, "end_demonstration", {}, "Go on");
  const [title, text, onclick] = phase === "awaited" ? ["Take hold of the arm", "Free the arm", free] : ["Guide the arm", "Done", done];
  const gripper = phase === "running" && view.live.hasHand && html("button", { class: "moves", onclick: () => post("gripper") }, "Close or open the gripper");
  const cancel = phase === "awaited" && !view.live.controls && html("button", { onclick: () => post("stop") }, "Cancel");
  const usual = view.live.controls ? (request ?? "Bring it to where the task can go on.") : "Show the whole task, from its start to its end.";
  return [html("div", { class: "choices" }, html("h2", {}, title), html("button", { class: "moves", onclick }, text), gripper, cancel), html("p", {}, usual)];
}
