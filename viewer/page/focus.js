// Keeps the keyboard's focus on the page when the control that has it is redrawn, hidden or disabled.

let focused = null;
const isUsable = (element) => element?.isConnected && !element.disabled && element.checkVisibility();
const controlsIn = (region) => [...(region?.querySelectorAll("button, [tabindex='0']") ?? [])];

addEventListener("focusin", ({ target }) => {
  if (!target.closest("dialog")) focused = { target, key: target.dataset.key, region: target.closest("section, header") };
});
addEventListener("pointerdown", () => (focused = null), true);

// Moves a lost focus to the same control drawn anew, or else to a neighbour, or else to the header.
function keepFocus() {
  if (!focused || $("dialog[open]") || (document.activeElement !== document.body && isUsable(document.activeElement))) return;
  const same = $$("[data-key]").filter(({ dataset }) => dataset.key === focused.key);
  [focused.target, ...same, ...controlsIn(focused.region), ...controlsIn($("header"))].find(isUsable)?.focus({ preventScroll: true });
}
