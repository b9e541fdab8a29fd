// Draws a stored scope record. The server has already scaled its time axis.

import { html, svg } from "./dom.js";

function ticks(low, high, most) {
  const rough = (high - low) / Math.max(most, 2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade >= rough);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(6)));
}

export function drawWaveform(figure, symbol, { start, step, unit, traces, limits }) {
  const plot = svg("svg", { role: "img", "aria-label": symbol });
  const keys = traces.map((trace, index) => html("span", { class: `trace-${index}` }, trace.name));
  figure.replaceChildren(plot, html("figcaption", {}, symbol, ...keys));

  const { width, height } = plot.getBoundingClientRect();
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const [left, right, top, bottom] = [3 * rem, width - 1.5 * rem, 0.5 * rem, height - 1.3 * rem];
  const volts = traces.flatMap((trace) => trace.volts);
  const margin = Math.max(0.05 * (Math.max(...volts) - Math.min(...volts)), 0.01);
  const [low, high] = [Math.min(...volts) - margin, Math.max(...volts) + margin];
  const last = start + step * (Math.max(...traces.map((trace) => trace.volts.length)) - 1);
  const end = Math.max(last, ...limits.map((limit) => 1.05 * limit));
  const x = (time) => left + ((time - start) / (end - start)) * (right - left);
  const y = (level) => bottom - ((level - low) / (high - low)) * (bottom - top);

  for (const level of ticks(low, high, (bottom - top) / (1.6 * rem))) {
    plot.append(
      svg("line", { x1: left, x2: right, y1: y(level), y2: y(level) }),
      svg("text", { x: left - 5, y: y(level), dy: "0.35em", "text-anchor": "end" }, `${level} V`),
    );
  }
  for (const time of ticks(start, end, (right - left) / (3.4 * rem))) {
    plot.append(
      svg("line", { x1: x(time), x2: x(time), y1: top, y2: bottom }),
      svg("text", { x: x(time), y: bottom + rem, "text-anchor": "middle" }, `${time} ${unit}`),
    );
  }
  for (const time of limits) plot.append(svg("line", { class: "limit", x1: x(time), x2: x(time), y1: top, y2: bottom }));
  traces.forEach((trace, index) => {
    const points = trace.volts.map((level, at) => `${x(start + at * step).toFixed(1)},${y(level).toFixed(1)}`);
    plot.append(svg("polyline", { class: `trace-${index}`, points: points.join(" ") }));
  });
}
