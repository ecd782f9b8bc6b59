// The browser's part of the page: it sends what the user does, and marks each result until the server has answered.
"use strict";

const PAUSE = 120; // milliseconds without typing, after which the text is sent
const FOLLOWING = ["numbers", "plots", "reading"]; // the works that follow the inputs, with no button
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

let sent = 0; // the number of the last action that was sent
let answered = 0;
let waiting = null; // an edit that is not yet sent, with its timer
let wantedDownload = null;
let focused = null;
const opened = new Set();

const isSettled = () => waiting === null && answered === sent && byId("ended").hidden;

function markAllStale() {
  for (const result of all(".result")) result.classList.add("is-stale");
  document.body.dataset.settled = "false";
}

function send(action) {
  markAllStale();
  Shiny.setInputValue("action", { ...action, number: ++sent }, { priority: "event" });
}

function sendWaiting() {
  if (waiting === null) return;
  const { action, timer } = waiting;
  clearTimeout(timer);
  waiting = null;
  send(action);
}

function act(action) {
  sendWaiting();
  send(action);
}

function editOf(control, value) {
  return { name: "edit", control: control.id, value, drawing: control.closest("[data-drawing]").dataset.drawing };
}

function typed(box) {
  if (waiting !== null && waiting.action.control !== box.id) sendWaiting();
  if (waiting !== null) clearTimeout(waiting.timer);
  waiting = { action: editOf(box, box.value), timer: setTimeout(sendWaiting, PAUSE) };
  markAllStale();
}

function slid(slider) {
  const box = byId(slider.id.replace(/--slider$/, ""));
  if (slider.classList.contains("is-behind")) return; // It still stands at the value before the one that was typed.
  box.value = slider.value;
  // A slider does not wait for a pause, so that the results follow it while it moves.
  if (waiting !== null && waiting.action.control === box.id) waiting.action = editOf(box, box.value);
  else typed(box);
}

function upload(input) {
  const [file] = input.files;
  if (!file) return;
  const finish = (content) => act({ name: input.id, value: file.name, size: file.size, content });
  if (file.size > Number(input.dataset.limit)) return finish("");
  const reader = new FileReader();
  reader.onload = () => finish(reader.result.includes(",") ? reader.result.split(",").pop() : "");
  reader.onerror = () => finish("?");
  reader.readAsDataURL(file);
}

document.addEventListener("input", ({ target }) => {
  if (target.matches("input[type=range]")) slid(target);
  else if (target.matches("input[type=text][data-control], textarea[data-control]")) {
    byId(`${target.id}--slider`)?.classList.add("is-behind");
    typed(target);
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("select[data-control]")) act(editOf(target, target.value));
  else if (target.matches("input[type=checkbox][data-control]")) act(editOf(target, String(target.checked)));
  else if (target.matches("select[data-action]")) act({ name: target.dataset.action, value: target.value });
  else if (target.matches("input[type=file]")) upload(target);
});

document.addEventListener("click", (event) => {
  const target = event.target.closest("button, a, input[type=file]");
  if (!target) return;
  if (target.matches("input[type=file]")) target.value = ""; // so that a corrected file can be chosen again
  else if (target.matches("[data-control]")) act(editOf(target, ""));
  else if (target.matches("[data-action]")) act({ name: target.dataset.action, value: target.dataset.value });
  else if (target.matches("[data-goes-to]")) goTo(byId(target.dataset.goesTo));
  else if (target.matches("a[download]") && !isSettled()) {
    // The file must hold what was just typed, so the download waits for the server's answer.
    event.preventDefault();
    wantedDownload = target.id;
    sendWaiting();
  } else if (target.matches(".is-stale:is([data-work=numbers], [data-work=design]) a[download]")) event.preventDefault();
});

// A form that is drawn again keeps its focus and its open parts.
document.addEventListener("focusin", ({ target }) => (focused = target));
document.addEventListener("toggle", ({ target }) => target.isConnected && opened[target.open ? "add" : "delete"](target.id), true);

function restore() {
  for (const id of opened) if (byId(id)) byId(id).open = true;
  if (focused === null || focused.isConnected || document.activeElement !== document.body) return;
  // Where the control itself is gone, as after Remove, the group around it takes the focus.
  const parts = focused.id.split("-");
  const ids = parts.map((_, count) => `${parts.slice(0, parts.length - count).join("-")}--group`);
  const added = focused.id.endsWith("--add") && byId(focused.id)?.closest(".field").previousElementSibling;
  const again = added?.querySelector?.("[data-control]") ?? [focused.id, ...ids].map(byId).find(Boolean);
  if (!again) return;
  const caret = focused.selectionStart;
  unfold(again);
  again.focus({ preventScroll: !added });
  if (typeof caret === "number") again.setSelectionRange?.(caret, caret);
}

function unfold(element) {
  for (let around = element.closest("details"); around; around = around.parentElement.closest("details")) around.open = true;
}

function goTo(control) {
  if (!control) return;
  const pane = control.closest(".tab-pane");
  if (pane) all("#tab a").find((tab) => tab.dataset.value === pane.dataset.value).click();
  unfold(control);
  control.focus();
  control.scrollIntoView({ block: control.matches("fieldset") ? "start" : "center" });
}

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text; // A screen reader announces each change.
}

function showProblems(problems) {
  for (const slot of all(".problem")) {
    const control = byId(slot.id.replace(/--problem$/, ""));
    const text = problems.find((problem) => problem.control === control.id)?.text ?? "";
    setText(slot, text);
    if (control.matches("[data-control]")) control.setAttribute("aria-invalid", String(text !== ""));
    if (text) unfold(slot);
  }
  for (const list of all(".problems")) {
    const own = problems.filter((problem) => `problems-${problem.stopped}` === list.id);
    if (list.dataset.shown === JSON.stringify(own)) continue;
    list.dataset.shown = JSON.stringify(own);
    list.replaceChildren(...own.map(problemLine));
  }
}

function problemLine({ text, control, label }) {
  const line = document.createElement("p");
  if (control) {
    const link = Object.assign(document.createElement("button"), { type: "button", textContent: label });
    link.dataset.goesTo = control;
    line.append(link, " ");
  }
  line.append(text);
  return line;
}

function showWork(name, { running, cancelled, seconds, label, share }) {
  const activity = byId(`activity-${name}`);
  const step = activity.querySelector(".step");
  const bar = activity.querySelector("progress");
  // The progress and the answer may lie below the edge of the window.
  const hasTurned = running === activity.querySelector(".running").hidden;
  if (hasTurned && document.activeElement.matches(".btn-primary") && activity.offsetParent && !FOLLOWING.includes(name)) {
    activity.scrollIntoView({ block: "center" });
  }
  // Work that follows the inputs is mostly over in a moment, and a bar would only flicker.
  activity.querySelector(".running").hidden = !running || (FOLLOWING.includes(name) && seconds < 0.7);
  activity.querySelector(".cancelled").hidden = !cancelled;
  step.textContent = `${label || step.dataset.label} (${Math.floor(seconds)}\u00a0s)`;
  if (share === null) bar.removeAttribute("value");
  else bar.value = share;
}

function showSliders(sliders) {
  for (const slider of all("input[type=range]")) {
    const wanted = sliders[slider.id.replace(/--slider$/, "")];
    const isNew = slider.hidden || slider.classList.contains("is-behind");
    if (isSettled()) slider.classList.remove("is-behind");
    if (slider === document.activeElement && !isNew) continue;
    slider.hidden = !wanted;
    if (wanted && (isNew || wanted.is_bound || Number(slider.value) !== wanted.value)) {
      Object.assign(slider, { min: wanted.lowest, max: wanted.highest, step: wanted.step, value: wanted.value });
    }
  }
}

Shiny.addCustomMessageHandler("status", (status) => {
  answered = status.answered;
  showSliders(status.sliders);
  restore();
  for (const [name, work] of Object.entries(status.works)) showWork(name, work);
  if (!isSettled()) return;
  for (const result of all(".result")) result.classList.toggle("is-stale", !status.current[result.dataset.work]);
  showProblems(status.problems);
  for (const [action, isEnabled] of Object.entries(status.enabled)) {
    for (const button of all(`button[data-action=${action}]`)) button.setAttribute("aria-disabled", String(!isEnabled));
  }
  setText(byId("notice"), status.notice);
  byId("with-data").hidden = !status.has_data;
  document.body.dataset.settled = "true";
  const link = wantedDownload === null ? null : byId(wantedDownload);
  // The paragraph and the plots also wait for the new numbers. The design file does not.
  if (!(link?.closest("[data-work=numbers]") && status.works.numbers.running)) {
    wantedDownload = null;
    link?.click();
  }
});

jQuery(document).on("shiny:disconnected", () => {
  byId("ended").hidden = false;
  markAllStale();
});
