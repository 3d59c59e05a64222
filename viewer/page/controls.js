// The buttons that act on the robot. Whatever starts motion asks first.

const ROBOTS = { real: "Real robot", simulated: "Simulated", dry: "Dry run" };
const SECOND_TAP_MS = 600;

// Asks in a dialog, and resolves to whether the user agreed. Cancel has the focus, and the other
// button is disabled for a moment, so that no double tap can confirm.
function confirmed(title, text, yes, style = "primary") {
  const dialog = $("#confirm");
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("p").textContent = text;
  const button = Object.assign(dialog.querySelector("[value=yes]"), { textContent: yes, className: style, disabled: true });
  const timer = setTimeout(() => (button.disabled = false), SECOND_TAP_MS);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      clearTimeout(timer);
      keepFocus();
      resolve(dialog.returnValue === "yes");
    };
  });
}

// Posts an action that moves the robot, once the user has confirmed `what` will happen.
// The dialog closes unanswered if the run's state changes meanwhile.
async function confirmMotion(what, action, body, yes = "Move it") {
  const title = { simulated: "The simulated robot will move", dry: "The dry run will go on" }[view.run?.robot] ?? "The real robot will move";
  view.confirming = situation();
  const agreed = await confirmed(title, what, yes, "moves");
  view.confirming = null;
  if (agreed) post(action, body);
}
const situation = ({ runId, running, paused, question, demonstration, controls, lost } = view.live) =>
  JSON.stringify([runId, running, paused, question, demonstration, controls?.next, lost]);
const pace = () => `at ${Math.round(100 * view.live.controls.speed)}% of the taught pace`;

// The text and the style of the status pill.
function statusPill() {
  const { live, run } = view;
  const [outcome, skill] = [run?.ending?.message, run && lastAt(run.visits, live?.running ? Infinity : view.t)?.skill];
  if (live?.lost && !(outcome && live.controls)) return ["✕ Not connected; retrying", "bad"];
  if (live?.question) return [`? Waiting for you${skill ? ` in ${skill}` : ""}`, "bad"];
  if (live?.guided || live?.demonstration === "running") return ["✋ Guided by hand", ""];
  if (outcome && (live?.controls || view.t >= run.end)) {
    return outcome === "success" ? [`✓ Finished in ${tickedSeconds(run).toFixed(1)} s`, "good"] : [`✕ Stopped: ${outcome}`, "bad"];
  }
  if (live?.paused) return [`❚❚ Paused${live.controls.next ? ` at ${live.controls.next}` : ""}`, ""];
  return [live?.running ? `▶ ${skill ?? "Running"}` : (skill ?? ""), ""];
}

// Shows what kind of robot this is, and what it is doing.
function drawHeader() {
  const kind = view.live?.studio?.robot ?? view.run?.robot;
  const [robot, [text, mood]] = [ROBOTS[kind], statusPill()];
  const live = (view.live?.controls || view.live?.studio) && robot;
  document.body.dataset.mode = live ? kind : view.run ? "replay" : "";
  Object.assign($("#mode"), { hidden: !kind, textContent: live ? robot : `Replay${robot ? ` · ${robot.toLowerCase()}` : ""}` });
  whenChanged("state", [text, mood], () => Object.assign($("#state"), { textContent: text, className: `pill ${mood}`, hidden: !text }));
}

function drawControls() {
  const { running, paused, lost, question, demonstration, again, controls } = view.live;
  const busy = Boolean(lost || question || demonstration || view.live.guided);
  if (view.confirming && view.confirming !== situation()) $("#confirm").close();
  $("#controls").hidden = $("#debugging").hidden = !running;
  $("#again").hidden = !again || Boolean(lost);
  $("#closed").hidden = !(lost && controls && !running);
  if (!running) return;
  $("#start").disabled = $("#step").disabled = busy || !paused;
  $("#pause").disabled = $("#flag").disabled = busy || paused;
  $("#stop").disabled = $("#speed").disabled = $("#breakpoint").disabled = Boolean(lost);
  $("#go-to").disabled = busy || !paused || !view.task.flow.includes(shownSkill().id);
  $("#breakpoint").ariaPressed = controls.breakpoints.includes(shownSkill().name);
  whenChanged("speed", [controls.speed], () => ($("#speed").value = 100 * controls.speed));
  $("#speed-value").textContent = `${Math.round(100 * controls.speed)}%`;
}

for (const action of ["pause", "flag", "stop", "again"]) $(`#${action}`).onclick = () => post(action);
const upcoming = () => view.live.controls.next ?? "the skill at which it finds itself";
$("#start").onclick = () => confirmMotion(`It runs the task from ${upcoming()} on, ${pace()}.`, "start");
$("#step").onclick = () => confirmMotion(`It runs ${upcoming()}, ${pace()}, and pauses before the next.`, "step");
$("#speed").onchange = (event) => post("speed", { speed: event.target.value / 100 });
$("#breakpoint").onclick = () => post("breakpoint", { skill: shownSkill().id, on: $("#breakpoint").ariaPressed !== "true" });
$("#go-to").onclick = () => post("go_to", { skill: shownSkill().id });
$("#help-button").onclick = () => $("#help").showModal();
