"use strict";
// Labels come from users' games, so they reach the page as text nodes only, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const SIDES = ["team", "adversary"];
const PALETTE = ["#3576b8", "#2f8f5b", "#d2453d", "#8a5cc2", "#b9770e", "#178a94", "#c04a8e", "#6f7f22"];
const NEUTRAL = "#647084";

function fillWith(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.addEventListener("click", value);
    else if (value !== false) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(2).filter((child) => child !== null && child !== false);
const html = (tag, attributes, ...children) => fillWith(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fillWith(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const put = (id, ...children) => document.getElementById(id).replaceChildren(...present(children));
const note = (...text) => html("p", { class: "note" }, ...text);
const pair = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));

const fixed = (number) => number.toFixed(3);
const percent = (share) => (share > 0 && share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`);
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);

function legend(entries) {
  return html("div", { class: "legend note" }, entries.map(([name, paint]) =>
    html("span", {}, html("i", { class: "swatch", style: `background:${paint}` }), name)));
}

const steps = (from, to) => Array.from({ length: to - from + 1 }, (_, k) => from + k);

// An axis is its ticks, each a place and a label. The first and the last enclose the values.
function payoffTicks(low, high) {
  const spread = data.payoffs[1] - data.payoffs[0] || Math.abs(high) || 1;
  // Figures that differ by rounding alone are drawn as equal.
  const margin = high - low < 1e-9 * spread + 1e-14 * Math.abs(high) ? spread / 50 : 0;
  const least = Math.max((high - low + 2 * margin) / 5, 1e-15 * Math.abs(high));
  const step = [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(least))).find((size) => size >= least);
  const places = steps(Math.floor((low - margin) / step), Math.ceil((high + margin) / step)).map((k) => k * step);
  const last = Math.floor(Math.log10(step) + 1e-9);
  const first = Math.floor(Math.log10(largest(places.map(Math.abs))) + 1e-9);
  const label = (v) => (first < -4 || last > 5 ? v.toExponential(first - last) : v.toFixed(Math.max(-last, 0)));
  return places.map((v) => [v, v ? label(v) : "0"]);
}

function logarithmicTicks(low, high) {
  const [from, to] = [Math.floor(low), Math.max(Math.ceil(high), Math.floor(low) + 1)];
  const stride = Math.ceil((to - from) / 6);
  const factors = to - from < 3 ? [1, 2, 5] : [1];
  const powers = steps(0, Math.ceil((to - from) / stride)).map((k) => from + k * stride);
  return powers.flatMap((power, k) => (k < powers.length - 1 ? factors : [1]).map((factor) => {
    const text = `${factor}e${power}`;
    return [power + Math.log10(factor), power < -4 || power > 4 ? text : String(Number(text))];
  }));
}

function chart(series, quantity, logarithmic) {
  const [width, height, top, bottom] = [520, 230, 30, 40];
  const lift = logarithmic ? Math.log10 : (y) => y;
  const lines = series.map(([key, name], k) => ({
    name,
    paint: PALETTE[k],
    points: data.curves
      .filter((row) => row[key] !== null && row.iterations > 0 && Number.isFinite(lift(row[key])))
      .map((row) => [Math.log10(row.iterations), lift(row[key])]),
  })).filter((line) => line.points.length);
  if (!lines.length) return null;
  const ticks = (axis, make) => {
    const values = lines.flatMap((line) => line.points.map((point) => point[axis]));
    return make(-largest(values.map((v) => -v)), largest(values));
  };
  const [across, up] = [ticks(0, logarithmicTicks), ticks(1, logarithmic ? logarithmicTicks : payoffTicks)];
  const scale = (marks, from, to) => (v) => from + ((to - from) * (v - marks[0][0])) / (marks.at(-1)[0] - marks[0][0]);
  const left = 14 + 10.5 * largest(up.map(([, label]) => label.length)); // room for a phone's larger type
  const [x, y] = [scale(across, left, width - 28), scale(up, height - bottom, top)];
  const text = (kind, at, level, anchor, label) => svg("text", { class: kind, x: at, y: level, "text-anchor": anchor }, label);
  return html("div", {},
    legend(lines.map((line) => [line.name, line.paint])),
    svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" },
      text("axis", 2, 16, "start", logarithmic ? `${quantity} (logarithmic)` : quantity),
      up.map(([v, label]) => [
        svg("line", { x1: left, x2: width - 28, y1: y(v), y2: y(v) }),
        text("up", left - 8, y(v) + 4, "end", label),
      ]),
      across.map(([v, label]) => text("across", x(v), height - 22, "middle", label)),
      text("axis", (width + left) / 2, height - 5, "middle", "iterations (logarithmic)"),
      lines.map(({ points, paint }) => [
        svg("polyline", { points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" "), stroke: paint }),
        svg("circle", { cx: x(points.at(-1)[0]), cy: y(points.at(-1)[1]), r: 3, fill: paint }),
      ])));
}

function drawCurves() {
  const optimum = data.curves.at(-1).tmecor_value === null
    ? [["tmecor_lower", "TMECor at least"], ["tmecor_upper", "TMECor at most"]]
    : [["tmecor_value", "TMECor"]];
  const payoffs = [["team_value", "team value"], ["lower_bound", "lower bound"], ["upper_bound", "upper bound"], ...optimum];
  const gap = data.exact ? "exploitability" : "exploitability, at most";
  put("curves", html("h2", {}, "Training"),
    html("div", { class: "charts" }, chart(payoffs, "team payoff", false), chart([["exploitability", gap]], gap, true)));
}

function drawRun() {
  const [, game, settings] = data.game.match(/^(.*?) \((.*)\)$/s);
  document.title = data.algo ? `${data.algo} on ${game}` : game;
  put("title", document.title);
  put("subtitle", settings);
  put("figures", data.figures.map(([name, figure, remark]) => pair(name, [figure, remark && html("small", { class: "note" }, ` (${remark})`)])));
  put("settings", Object.entries(data.settings).map(([key, value]) =>
    pair(key, typeof value === "string" ? value : JSON.stringify(value))));
  if (data.curves?.length) drawCurves();
}
