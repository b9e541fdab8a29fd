// Follows the station's state and sends it the operator's actions. The station holds all state that matters.

import { byId, html } from "./dom.js";
import { draw } from "./draw.js";
import { label, switchLanguage } from "./text.js";

const POLL_MS = 200;
const WATCHDOG_MS = 2000;
const SCANNER_GAP_MS = 80; // a scanner's next character comes sooner than this; a person's does not
const FORMATS = ["xlsx", "html", "csv", "json", "stdf"];

const serialBox = byId("serial");
const setup = byId("setup");

let state = null;
let lost = false;
let heardAt = performance.now();
let spentTurn = null; // the turn that this tab has acted on
let dismissed = null; // the attempt whose verdict may no longer be shown
let refusal = "";
let wake = () => {};

function view() {
  const waiting = state.turn === spentTurn;
  const expected = { setup: "starting", ready: "testing", prompt: state.progress ? "testing" : "starting" }[state.phase];
  const phase = lost ? "lost" : waiting ? expected : state.phase;
  const settled = phase === "ready" || phase === "setup";
  const result = settled && state.result?.id !== dismissed ? state.result : null;
  // A unit with no verdict is still in the socket, so the one key tests it again under its own serial.
  const again = result?.verdict === "retest" ? result.serial : "";
  return { phase, result, again, refusal: refusal || (waiting ? "" : state.refusal) };
}

function render() {
  if (!state) return;
  const before = document.body.dataset.phase;
  const now = view();
  draw(state, now);
  if (now.phase === before) return;
  if (now.phase !== "setup") return serialBox.focus();
  serialBox.value = "";
  const { part, lot, operator } = setup.elements;
  // After a stop no field takes the focus, or the next scan would land in it and start the lot again.
  if (!state.lot) return part.focus();
  document.activeElement.blur();
  if (!part.value) [part.value, lot.value, operator.value] = [state.lot.part, state.lot.name, state.lot.operator];
}

function dismiss() {
  dismissed = state?.result?.id ?? dismissed;
}

function lose() {
  if (lost) return;
  lost = true;
  if (!document.hidden) dismiss(); // the socket may hold another chip by the time the station is back
  render();
}

async function poll() {
  const askedAt = performance.now();
  const response = await fetch(`/api/state?after=${state?.revision ?? ""}`, { signal: AbortSignal.timeout(WATCHDOG_MS) });
  if (!response.ok) throw new Error(response.statusText);
  const changed = response.status !== 204;
  if (changed) {
    const fresh = await response.json();
    if (fresh.phase === "setup" && state?.phase !== "setup") refusal = "";
    state = fresh;
  }
  heardAt = askedAt;
  if (changed || lost) {
    lost = false;
    render();
  }
}

async function follow() {
  for (;;) {
    await poll().catch(lose);
    await new Promise((resolve) => setTimeout((wake = resolve), POLL_MS));
  }
}

async function reason(response) {
  const detail = (await response.json().catch(() => ({}))).detail;
  return typeof detail === "string" ? detail : `${response.status} ${response.statusText}`;
}

async function post(path, body) {
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
    return response.ok ? "" : await reason(response);
  } catch {
    return label("not_sent");
  }
}

async function act(phase, path, fields) {
  if (view().phase !== phase) return;
  spentTurn = state.turn;
  refusal = "";
  dismiss();
  render();
  const refused = await post(path, { turn: spentTurn, ...fields });
  if (refused) [refusal, spentTurn] = [refused, null];
  render();
  wake();
}

const testUnit = (serial) => act("ready", "/api/unit", { serial });
const carryOn = () => act("prompt", "/api/continue", {});
const oneKey = () => (view().phase === "prompt" ? carryOn() : testUnit(view().again));

async function stop() {
  dismiss();
  render();
  refusal = await post("/api/stop", {});
  render();
  wake();
}

async function download(format) {
  const name = state.lot.name;
  const response = await fetch(`/api/report?${new URLSearchParams({ lot: name, format })}`);
  if (!response.ok) throw new Error(await reason(response));
  const href = URL.createObjectURL(await response.blob());
  html("a", { href, download: `${name}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function reportButton(format) {
  const button = html("button", { type: "button" }, format.toUpperCase());
  button.onclick = async () => {
    button.disabled = true;
    await download(format).catch((error) => {
      refusal = error.message;
      render();
    });
    button.disabled = false;
  };
  return button;
}

setup.onsubmit = (event) => {
  event.preventDefault();
  act("setup", "/api/lot", Object.fromEntries(new FormData(setup)));
};

// An empty Enter starts nothing, because some scanners end a code with two.
byId("scan").onsubmit = (event) => {
  event.preventDefault();
  const serial = serialBox.value.trim();
  serialBox.value = "";
  if (!serial) return;
  if (view().phase === "ready") return testUnit(serial);
  refusal = label("scan_ignored", { serial });
  render();
};

// A new serial in the box means that the verdict on the screen is another unit's.
serialBox.oninput = () => {
  if (!serialBox.value.trim() || !view().result) return;
  dismiss();
  render();
};

document.onkeydown = (event) => {
  if (!state || event.isComposing || event.ctrlKey || event.metaKey || event.altKey) return;
  if (state.phase === "setup" && view().phase === "setup") return;
  if (event.key === "Escape") return void stop();
  if (event.key.length === 1) serialBox.focus(); // a scan lands in the box wherever the last click was
  if (event.key !== " " || serialBox.value.trim()) return;
  event.preventDefault();
  const turn = state.turn;
  if (!event.repeat) setTimeout(() => !serialBox.value.trim() && turn === state.turn && oneKey(), SCANNER_GAP_MS);
};

byId("next").onclick = () => (serialBox.value.trim() ? byId("scan").requestSubmit() : oneKey());
byId("other").onclick = () => testUnit(view().again ? "" : state.result.serial);
byId("continue").onclick = carryOn;
byId("stop").onclick = stop;
byId("language").onclick = () => {
  switchLanguage();
  render();
};
byId("reports").append(...FORMATS.map(reportButton));
window.onresize = render;

// A hidden tab's timers are slowed, so what it last drew may be old.
document.onvisibilitychange = () => {
  lost = true;
  render();
  wake();
};
setInterval(() => performance.now() - heardAt > WATCHDOG_MS && lose(), POLL_MS);

fetch("/api/parts")
  .then((response) => response.json())
  .then((names) => byId("parts").append(...names.map((name) => html("option", { value: name }))));
follow();
