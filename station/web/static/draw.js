// Puts one state of the station on the screen.

import { byId, html, sign } from "./dom.js";
import { label, message } from "./text.js";
import { drawWaveform } from "./waveform.js";

const SIGNS = {
  ready: "chip",
  prompt: "chip",
  starting: "wait",
  testing: "wait",
  stopping: "stop",
  lost: "stop",
  refused: "stop",
  halted: "stop",
};
const CONTACT_BIN = 10;

const put = (id, text) => (byId(id).textContent = text);
const show = (id, shown) => (byId(id).hidden = !shown);

function tag(verdict, text = html("span", {}, label(verdict))) {
  return html("span", { class: "tag", "data-kind": verdict, title: label(verdict) }, sign(verdict), text);
}

function unitName({ serial, attempt }) {
  return attempt > 1 ? label("attempt", { serial, attempt }) : serial;
}

function drawLabels() {
  for (const node of document.querySelectorAll("[data-text]")) node.textContent = label(node.dataset.text);
  for (const node of document.querySelectorAll("[data-placeholder]")) {
    node.placeholder = node.ariaLabel = label(node.dataset.placeholder);
  }
}

function drawHeader({ bench, simulated, lot }) {
  show("simulated", simulated);
  show("partial", lot?.left_out.length);
  byId("partial").title = lot?.left_out.join(", ") ?? "";
  put("fact-bench", bench);
  put("fact-part", lot?.part ?? "");
  put("fact-lot", lot?.name ?? "");
  put("fact-operator", lot?.operator ?? "");
}

function panelKind(phase, result, refusal, problem) {
  if (phase === "setup") return result?.verdict ?? (problem ? "halted" : "none");
  if (phase !== "ready") return phase;
  return result?.verdict ?? (refusal ? "refused" : "ready");
}

function instruction(kind, state, result, refusal) {
  if (kind === "refused") return message(refusal);
  if (kind === "retest" && state.phase === "ready") return label(result.bin === CONTACT_BIN ? "reseat" : "no_verdict");
  return ["ready", "starting", "testing", "stopping", "lost"].includes(kind) ? label(`${kind}_hint`) : "";
}

/** A rewiring prompt ends in lists, "Connect: a to b; c to d.", which are worked through a lead at a time. */
function promptParts(prompt) {
  const [opening, ...rest] = prompt.split(/ (Take off|Connect): /);
  const parts = [html("p", {}, opening.split(/(?<=off\.) /).map(message).join(" "))];
  for (let at = 0; at < rest.length; at += 2) {
    const leads = rest[at + 1].replace(/\.$/, "").split("; ");
    const items = leads.map((lead) => html("li", {}, message(lead)));
    parts.push(html("div", { class: "leads" }, html("b", {}, message(rest[at])), html("ul", {}, ...items)));
  }
  return parts;
}

function drawPanel(kind, state, result, refusal) {
  byId("panel").dataset.kind = kind;
  byId("panel-sign").setAttribute("href", `#sign-${SIGNS[kind] ?? kind}`);
  put("word", kind === "none" ? "" : label(kind));
  if (kind === "prompt") byId("instruction").replaceChildren(...promptParts(state.prompt));
  else put("instruction", instruction(kind, state, result, refusal));
  show("continue", kind === "prompt");

  const progress = kind === "testing" || kind === "prompt" ? state.progress : null;
  show("progress", kind === "testing" && progress);
  if (progress) {
    Object.assign(byId("progress-bar"), { max: progress.total || 1, value: progress.done });
    put("progress-text", progress.total ? `${progress.symbol} · ${progress.done} / ${progress.total}` : "…");
  }
  show("unit-line", result || progress);
  put("unit-serial", result ? unitName(result) : (progress?.serial ?? ""));
  put("unit-bin", result ? `${label("bin", result)} · ${label(`bin_${result.bin}`)}` : "");
}

function reasonRow({ symbol, description, verdict, value, uncertainty, limits, note }) {
  const line = (...cells) => html("tr", {}, ...cells);
  const remark = (text, kind) => (text ? [line(html("td", { colspan: 3, class: kind }, message(text)))] : []);
  return html(
    "tbody",
    {},
    line(
      html("td", {}, tag(verdict, html("b", {}, symbol))),
      html("td", {}, html("b", {}, value), html("small", {}, uncertainty && ` ± ${uncertainty}`)),
      html("td", {}, limits),
    ),
    ...remark(description, "description"),
    ...remark(note, "note"),
  );
}

function drawReasons(reasons) {
  show("reason", reasons.length);
  const rows = reasons.map(reasonRow);
  byId("reasons").replaceChildren(byId("reasons").tHead, ...rows);
  const choose = (chosen) => {
    rows.forEach((row, index) => row.setAttribute("aria-current", index === chosen && rows.length > 1));
    drawWaveform(byId("waveform"), reasons[chosen].symbol, reasons[chosen].waveform);
  };
  rows.forEach((row, index) => {
    if (!reasons[index].waveform) return;
    row.tabIndex = 0;
    row.onfocus = () => choose(index);
  });
  const first = reasons.findIndex((reason) => reason.waveform);
  show("waveform", first >= 0);
  if (first >= 0) choose(first);
}

function drawNotices(problems, warnings) {
  const notice = (kind, name) => (text) => html("li", { class: kind }, sign(name), html("span", {}, message(text)));
  byId("notices").replaceChildren(
    ...[...new Set(problems)].filter(Boolean).map(notice("problem", "stop")),
    ...warnings.map(notice("warning", "marginal")),
  );
}

function drawLot({ lot, tally, recent }, phase) {
  // Nothing that says PASS stays on a screen that the station is not keeping up to date.
  show("lot", lot && phase !== "lost");
  if (!lot) return;
  put("lot-title", label(phase === "setup" ? "stopped_lot" : "this_lot", lot));
  put("yield", tally.yield_percent === null ? "–" : `${tally.yield_percent.toFixed(1)} %`);
  put("per-hour", tally.per_hour ?? "–");
  put("units", tally.units);
  byId("counts").replaceChildren(
    ...Object.entries(tally.counts).map(([verdict, count]) =>
      html("div", {}, html("dt", {}, tag(verdict)), html("dd", { id: `count-${verdict}` }, count)),
    ),
  );
  byId("recent").replaceChildren(
    ...recent.map((unit) =>
      html(
        "tr",
        { title: unitName(unit) },
        html("td", {}, html("bdi", {}, unit.serial, html("small", {}, unit.attempt > 1 ? ` (${unit.attempt})` : ""))),
        html("td", {}, tag(unit.verdict)),
        html("td", {}, label("bin", unit)),
      ),
    ),
  );
}

/** `phase` and `result` are this tab's view: it may know that those in `state` are out of date. */
export function draw(state, { phase, result, refusal, again }) {
  const kind = panelKind(phase, result, refusal, state.problem);
  document.body.dataset.phase = phase;
  drawLabels();
  drawHeader(state);
  drawPanel(kind, state, result, refusal);
  drawNotices([kind === "refused" ? "" : refusal, result?.note, state.problem], phase === "lost" ? [] : state.warnings);
  drawLot(state, phase);
  put("next-text", label(again ? "retest_unit" : "next_unit"));
  put("other", label(again ? "next_unit" : "retest_unit"));
  show("other", result && result.verdict !== "pass");
  byId("next").disabled = phase !== "ready";
  byId("stop").disabled = phase === "setup";
  drawReasons(result?.reasons ?? []); // last, because the waveform is drawn to the room that is left
}
