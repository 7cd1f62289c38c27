// The page of a listed game. It follows common.js.

const words = new Map(Object.entries(data.glossary));
const pinned = [null, null]; // for each side, the plan that the chart follows
let current = 0;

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

function drawCut() {
  const held = Object.keys(data.nodes).length;
  put("cut", `This game is large, so the page holds its likeliest lines: ${held.toLocaleString("en")} of `,
    `${data.total.toLocaleString("en")} public nodes. pubteam show reads any other.`);
  document.getElementById("cut").hidden = held === data.total;
}

addEventListener("hashchange", draw);
drawRun();
drawCut();
draw();
