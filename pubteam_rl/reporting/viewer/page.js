"use strict";
// Labels come from users' games, so they reach the page as text nodes only, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const SIDES = ["team", "adversary"];
const PALETTE = ["#3576b8", "#2f8f5b", "#d2453d", "#8a5cc2", "#b9770e", "#178a94", "#c04a8e", "#6f7f22"];
const NEUTRAL = "#647084";
const words = new Map(Object.entries(data.glossary));
const pinned = [null, null]; // for each side, the plan that the chart follows
let current = 0;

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

// Poker's actions keep their usual colours. Other games' differ within each node.
function colour(node, name) {
  const k = (words.size ? [...words.keys()] : node.actions ?? []).indexOf(name);
  return k < 0 ? NEUTRAL : PALETTE[k] ?? `hsl(${k * 137.5} 45% 42%)`;
}

// Poker's "check or call" is a call just where the seat could fold.
function spelled(node, name) {
  const meanings = words.get(name)?.split(" or ") ?? [name];
  return meanings.at(node.moves.some((move) => move[1] === "f") ? -1 : 0);
}

// A poker state is named RANK|HISTORY, and the history is on the page already.
const stateName = (label) => (words.size ? label.split("|")[0] : label || "(knows nothing)");

function moveName(node, name) {
  if (node.kind === "chance") return words.size ? `board ${parseInt(name)}` : name || "deal";
  return name.replace(/^\?(?=#\d+$|$)/, "unseen move").replace(/#\d+$/, " $&") || "go on";
}

function title(node) {
  if (node.kind === "move") return `Seat ${node.seat} · ${SIDES[node.side]}`;
  return node.kind === "end" ? "End of the hand" : "Chance";
}

const sideClass = (node) => (node.kind === "move" ? `side${node.side}` : "");
const share = (node, chance) => (node.chance > 0 ? percent(Math.min(chance / node.chance, 1)) : "–");

function link(id, attributes, ...children) {
  const held = id in data.nodes;
  const state = { disabled: !held && "", title: !held && "Too unlikely to be on this page" };
  return html("button", { ...attributes, ...state, onclick: () => (location.hash = id) }, ...children);
}

function drawLine() {
  const path = [];
  for (let id = current; id >= 0; id = data.nodes[id].parent) path.unshift(id);
  put("line", path.map((id, depth) => {
    const node = data.nodes[id];
    const options = node.moves.map(([child, name, chance]) =>
      link(child, { class: child === path[depth + 1] && "taken" },
        html("span", {}, spelled(node, moveName(node, name))),
        html("span", { class: "note" }, share(node, chance))));
    return html("div", { class: id === current ? "turn here" : "turn" },
      link(id, { class: `who ${sideClass(node)}` }, title(node)),
      html("div", { class: "options" }, options));
  }));
  const line = document.getElementById("line");
  line.scrollLeft = line.scrollWidth;
  for (const taken of line.querySelectorAll(".taken")) {
    taken.parentNode.scrollTop = taken.offsetTop - taken.parentNode.offsetTop - 44;
  }
}

function mixBar(node, mix, attributes = {}) {
  const parts = mix.map((p, a) => p > 0 && html("i", { style: `flex:${1000 * p};background:${colour(node, node.actions[a])}` }));
  const text = mix.flatMap((p, a) => (p > 0 ? [`${spelled(node, node.actions[a])} ${percent(p)}`] : []));
  return html("div", { class: "mix", title: text.join(", "), ...attributes }, parts);
}

function legend(entries) {
  return html("div", { class: "legend note" }, entries.map(([name, paint]) =>
    html("span", {}, html("i", { class: "swatch", style: `background:${paint}` }), name)));
}

function rangeChart(node) {
  const plan = pinned[node.side];
  const mixes = plan === null ? node.mixes : node.plans[plan]?.[1] ?? node.states.map(() => null);
  const beliefs = node.beliefs[node.seat];
  const top = largest(beliefs) || 1;
  const tiles = node.states.map((label, s) => {
    const height = plan === null ? Math.max(4, (100 * beliefs[s]) / top) : 100;
    const value = plan === null && node.values[s] !== null ? `EV ${node.values[s]}` : "";
    return html("div", { class: mixes[s] ? "tile" : "tile out", title: label },
      mixes[s] && mixBar(node, mixes[s], { style: `height:${height}%` }),
      html("b", {}, stateName(label)),
      html("small", {}, mixes[s] ? value : "ruled out"));
  });
  return [
    html("div", { id: "range", class: tiles.length > 6 && "many" }, tiles),
    legend(node.actions.map((name) => [spelled(node, name), colour(node, name)])),
    plan === null
      ? note("A tile is a private state: width is its action mix, and height its belief. EV is the team's payoff.")
      : note(html("b", { class: sideClass(node) }, `The chart follows plan ${plan + 1} alone. `), "The other figures are for the whole strategy."),
  ];
}

function numbers(node) {
  const head = ["information set", "belief", ...node.actions.map((name) => spelled(node, name))];
  const rows = node.states.map((label, s) => html("tr", {},
    html("td", {}, label),
    html("td", {}, fixed(node.beliefs[node.seat][s])),
    node.mixes[s]
      ? node.mixes[s].map((p) => html("td", {}, p === null ? "" : fixed(p)))
      : html("td", { colspan: node.actions.length, class: "note" }, "ruled out")));
  return html("div", { class: "scroll" },
    html("table", { id: "numbers" }, html("tr", {}, head.map((name) => html("th", {}, name))), rows));
}

function drawDecision(node) {
  const played = node.chance > 0
    ? `Played in ${percent(node.chance)} of hands, in which the team expects ${node.value}.`
    : "The two strategies never play this line.";
  const moves = node.moves.map(([child, name, chance]) => {
    const paint = colour(node, node.actions?.includes(name) ? name : name.replace(/#\d+$/, ""));
    return link(child, { style: `background:${paint}` },
      spelled(node, moveName(node, name)), html("b", {}, share(node, chance)));
  });
  put("decision",
    html("div", {},
      html("h2", {}, html("span", { class: sideClass(node) }, title(node)), node.history && " after ",
        html("code", { id: "history" }, node.history)),
      note(played)),
    moves.length > 0 && html("div", { id: "moves" }, moves),
    node.states ? [rangeChart(node), numbers(node)]
      : node.kind === "move" && note(`The ${SIDES[node.side]}'s own choices rule this history out.`));
}

function strip(tag, attributes, left, right, cells) {
  return html(tag, { class: "strip", ...attributes },
    html("span", {}, html("span", {}, left), html("span", { class: "note" }, right)),
    html("div", { class: "cells" }, cells));
}

const stateHeads = (node, left, right) =>
  strip("div", { class: "strip note" }, left, right, node.states.map((label) => html("span", { title: label }, stateName(label))));

function drawPlans(node) {
  if (!node.plans?.length) return put("plans");
  const side = data.sides[node.side];
  const rows = node.plans.map((plan, k) => {
    const onclick = () => {
      pinned[node.side] = pinned[node.side] === k ? null : k;
      draw();
    };
    const cells = node.states.map((_, s) => (plan?.[1][s] ? mixBar(node, plan[1][s]) : html("span", { class: "empty" })));
    const attributes = { onclick, "aria-pressed": String(pinned[node.side] === k), title: `Drawn in ${percent(side.weights[k])} of hands` };
    return strip("button", attributes, `Plan ${k + 1}`, percent(plan?.[0] ?? 0), cells);
  });
  const count = side.plans > rows.length ? `The ${rows.length} heaviest of ${side.plans.toLocaleString("en")}. ` : "";
  put("plans",
    html("div", {},
      html("h2", {}, "Joint plans"),
      note(`The ${SIDES[node.side]} draws one before the deal. ${count}Pick one to follow it down the tree, and see how a teammate answers.`)),
    html("div", {}, stateHeads(node, "", "share here"), rows));
}

function drawPrescriptions(node) {
  if (!node.states || data.sides[node.side].seats.length < 2) return put("prescriptions");
  const cell = (word) => node.actions.includes(word)
    ? html("span", { class: "word", style: `background:${colour(node, word)}`, title: spelled(node, word) }, word)
    : html("span", { class: "empty", title: word }, word === "mixed" ? "~" : word);
  const rounded = data.sides[node.side].rounded ? " The shares are approximate: the strategy has too many plans." : "";
  put("prescriptions",
    html("div", {},
      html("h2", {}, "Likeliest prescriptions"),
      note(`An action for every private state at once, over all plans: ~ is mixed, and - is ruled out.${rounded}`)),
    html("div", {}, stateHeads(node, "", "share here"),
      node.prescriptions.map(([p, row]) => strip("div", {}, "", fixed(p), row.map(cell)))));
}

function drawBeliefs(node) {
  if (!node.states) return put("beliefs");
  const charts = Object.entries(node.beliefs).map(([seat, belief]) => {
    const top = largest(belief) || 1;
    const names = (node.teammates[seat] ?? node.states).map(stateName);
    const bars = belief.map((p, s) => html("div", {},
      html("span", { class: "belief" }, fixed(p)),
      html("i", { style: `--size:${p / top}` }),
      html("span", { class: "state" }, names[s])));
    return html("div", { "data-seat": seat },
      html("h3", {}, `Seat ${seat}'s ${words.size ? "card" : "private state"}`),
      html("div", { class: `bars ${sideClass(node)}${names.some((name) => name.length > 5) ? " rows" : ""}` }, bars));
  });
  put("beliefs",
    html("div", {}, html("h2", {}, "Beliefs"), note(`Given chance and the ${SIDES[node.side]}'s own strategy.`,
      !words.size && charts.length > 1 && " A teammate's state is named by the information set of its last choice, or else of its next.")),
    html("div", { class: "seats" }, charts));
}

function draw() {
  const wanted = location.hash.slice(1);
  current = Object.hasOwn(data.nodes, wanted) ? Number(wanted) : 0;
  const node = data.nodes[current];
  drawLine();
  for (const part of [drawDecision, drawPlans, drawPrescriptions, drawBeliefs]) part(node);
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
  const held = Object.keys(data.nodes).length;
  document.title = data.algo ? `${data.algo} on ${game}` : game;
  put("title", document.title);
  put("subtitle", settings);
  put("figures", data.figures.map(([name, figure, remark]) => pair(name, [figure, remark && html("small", { class: "note" }, ` (${remark})`)])));
  put("settings", Object.entries(data.settings).map(([key, value]) =>
    pair(key, typeof value === "string" ? value : JSON.stringify(value))));
  put("cut", `This game is large, so the page holds its likeliest lines: ${held.toLocaleString("en")} of `,
    `${data.total.toLocaleString("en")} public nodes. pubteam show reads any other.`);
  document.getElementById("cut").hidden = held === data.total;
  if (data.curves?.length) drawCurves();
}

addEventListener("hashchange", draw);
drawRun();
draw();
