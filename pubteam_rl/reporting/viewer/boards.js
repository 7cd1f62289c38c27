// The page of poker with a real deck. It follows common.js, and boards.py describes its data.
// The address ends in #BOARD/BETTING, as in #Kd7h/crc/cc/r.

const SUITS = "cdhs";
const LETTERS = "fcr";
const UNIT = 200; // a probability of 1
const DECK = steps(0, 4 * data.ranks.length - 1);
const BOARD_SIZE = data.rounds.at(-1).cards;
const HOLDINGS = data.private === 1 ? DECK.map((a) => [a]) : DECK.flatMap((a) => DECK.slice(a + 1).map((b) => [a, b]));
const NUMBERS = new Map(HOLDINGS.map((cards, k) => [String(cards), k]));
const orders = (left) => (left.length ? left.flatMap((s) => orders(left.filter((t) => t !== s)).map((rest) => [s, ...rest])) : [[]]);
const RENAMINGS = orders([0, 1, 2, 3]).map((suits) => (card) => card - (card % 4) + suits[card % 4]);
const opened = new Map();
let pinned = null; // the team's signal that the chart follows
let drawings = 0;

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const rising = (cards) => [...cards].sort((a, b) => a - b);
const cardName = (card) => data.ranks[card >> 2] + SUITS[card % 4];
const names = (cards) => cards.map(cardName).join("");
const readCards = (text) => (text.match(/../g) ?? []).map((name) => DECK.findIndex((card) => cardName(card) === name));
const dealt = (board, r) => board.slice(data.rounds[r - 1]?.cards ?? 0, data.rounds[r].cards);
const go = (board, betting) => (location.hash = `${names(board)}/${betting}`);
const paint = (letter) => PALETTE[LETTERS.indexOf(letter)];

// Returns the stored board that a real one is up to suits, and the renaming that makes it so.
function locate(board, round) {
  for (const rename of RENAMINGS) {
    const key = steps(0, round).map((r) => names(rising(dealt(board, r).map(rename)))).join("");
    if (Object.hasOwn(data.boards, key)) return { key, rename };
  }
  return null;
}

// Returns each holding's hand on a real board, and both sides' numbers.
async function open(board, round) {
  const { key, rename } = locate(board, round);
  const { hands, handOf, packed } = data.boards[key];
  if (!opened.has(key)) {
    const bytes = Uint8Array.from(atob(packed), (c) => c.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    opened.set(key, new Response(stream).arrayBuffer());
  }
  const all = new Uint8Array(await opened.get(key));
  const hand = HOLDINGS.map((cards) => handOf[NUMBERS.get(String(rising(cards.map(rename))))]);
  return { hands, hand, sides: [all, all.subarray(data.rounds[round].rows * hands * data.signals[0].length)] };
}

function place(round, node, betting) {
  const tree = data.rounds[round];
  const letters = [...tree.letters.substr(tree.first_child[node], tree.actions[node])];
  const seat = tree.actor[node];
  return { round, node, betting, seat, side: Number(seat === data.adversary), letters, row: tree.row[node], pot: tree.pot[node] };
}

function after(at, letter) {
  const node = data.rounds[at.round].first_child[at.node] + at.letters.indexOf(letter);
  const next = data.rounds[at.round].next_root[node];
  return next < 0 ? place(at.round, node, at.betting + letter) : place(at.round + 1, next, `${at.betting}${letter}/`);
}

function follow(betting) {
  const path = [place(0, 0, "")];
  for (const letter of betting.replaceAll("/", "")) {
    if (!path.at(-1).letters.includes(letter)) break;
    path.push(after(path.at(-1), letter));
  }
  return path;
}

function mixAt(at, table, holding, signal) {
  const width = data.signals[at.side].length;
  const entry = (a) => table.sides[at.side][((at.row + a) * table.hands + table.hand[holding]) * width + signal];
  const mix = at.letters.slice(1).map((_, a) => entry(a) / UNIT);
  return [...mix, Math.max(1 - sum(mix), 0)];
}

// How likely the mover is to have each holding under each signal, given its side's play: [S][K].
function weigh(path, tables, shown) {
  const here = path.at(-1);
  const free = HOLDINGS.map((cards) => !cards.some((card) => shown.includes(card)));
  const partner = data.sides[here.side].find((seat) => seat !== here.seat);
  return data.signals[here.side].map((odds, signal) => {
    const reach = (seat) => HOLDINGS.map((_, k) => (!free[k] ? 0 : path.slice(0, -1).reduce((p, at, depth) => {
      if (at.seat !== seat) return p;
      const letter = path[depth + 1].betting[at.betting.length];
      return p * mixAt(at, tables[at.round], k, signal)[at.letters.indexOf(letter)];
    }, 1)));
    if (partner === undefined) return reach(here.seat).map((p) => odds * p);
    const other = reach(partner);
    const [total, byCard] = [sum(other), DECK.map(() => 0)];
    HOLDINGS.forEach((cards, k) => cards.forEach((card) => (byCard[card] += other[k])));
    const beside = (k) => total - sum(HOLDINGS[k].map((card) => byCard[card])) + (data.private - 1) * other[k];
    return reach(here.seat).map((p, k) => (beside(k) > 1e-9 * total ? odds * p * beside(k) : 0));
  });
}

// Returns the weight of some holdings under some signals, and what they play together.
function pooled({ here, table, weights }, holdings, signals) {
  const parts = here.letters.map(() => 0);
  for (const s of signals) {
    for (const k of holdings.filter((own) => weights[s][own] > 0)) {
      mixAt(here, table, k, s).forEach((p, a) => (parts[a] += weights[s][k] * p));
    }
  }
  const weight = sum(parts);
  return { weight, mix: weight > 0 ? parts.map((p) => p / weight) : null };
}

const word = (at, letter) => (at.letters.includes("f") ? { f: "fold", c: "call", r: "raise" } : { c: "check", r: "bet" })[letter];
const mixText = (at, mix) => mix.map((p, a) => `${word(at, at.letters[a])} ${percent(p)}`).join(", ");
const title = (at) => (at.seat < 0 ? "End of the hand" : `Seat ${at.seat} · ${SIDES[at.side]}`);
const mixBar = (at, mix, style = "") =>
  html("div", { class: "mix", style }, mix.map((p, a) => html("i", { style: `flex:${1000 * p};background:${paint(at.letters[a])}` })));

// The chart's tiles: a row for each suit, or with two cards the usual square, suited above the pairs.
function tiles() {
  const ranks = steps(0, data.ranks.length - 1).reverse();
  if (data.private === 1) return [3, 2, 1, 0].flatMap((suit) => ranks.map((rank) => [cardName(4 * rank + suit), [4 * rank + suit]]));
  return ranks.flatMap((row) => ranks.map((column) => {
    const [low, high] = rising([row, column]);
    const fits = ([a, b]) => a >> 2 === low && b >> 2 === high && (a % 4 === b % 4) === row > column;
    const name = data.ranks[high] + data.ranks[low] + (row === column ? "" : row > column ? "s" : "o");
    return [name, HOLDINGS.flatMap((cards, k) => (fits(cards) ? [k] : []))];
  }));
}

function rangeChart(view, signals, shown) {
  const cells = tiles().map(([name, holdings]) => {
    const free = holdings.filter((k) => !HOLDINGS[k].some((card) => shown.includes(card)));
    const { weight, mix } = pooled(view, free, signals);
    return { name, mix, height: weight / (free.length || 1), reason: free.length ? "ruled out" : "on the board" };
  });
  const top = largest(cells.map((cell) => cell.height));
  return html("div", { id: "range", class: "deck", style: `--ranks:${data.ranks.length}` }, cells.map(({ name, mix, height, reason }) =>
    html("div", { class: mix ? "tile" : "tile out", title: `${name}: ${mix ? mixText(view.here, mix) : reason}` },
      mix && mixBar(view.here, mix, `height:${Math.max(4, (100 * height) / top)}%`), html("b", {}, name))));
}

function drawSignals(view) {
  const odds = data.signals[view.here.side];
  if (odds.length < 2) return put("signals");
  const each = odds.map((_, s) => pooled(view, [...HOLDINGS.keys()], [s]));
  const total = sum(each.map((own) => own.weight)) || 1;
  const row = (signal, name, { weight, mix }) => {
    const onclick = () => {
      pinned = signal;
      draw();
    };
    return html("button", { class: "strip", onclick, "aria-pressed": String(pinned === signal), title: signal !== null && `Drawn in ${percent(odds[signal])} of hands` },
      html("span", {}, html("span", {}, name), html("span", { class: "note" }, percent(weight / total))),
      html("div", { class: "cells" }, mix ? mixBar(view.here, mix) : html("span", { class: "empty" })));
  };
  put("signals", html("h2", {}, "Signals"),
    note("The team draws one before the deal. Each has its share of this history, and its mix. Pick one to follow it, and see how a teammate answers."),
    html("div", {}, row(null, "Overall", pooled(view, [...HOLDINGS.keys()], [...odds.keys()])), each.map((own, s) => row(s, `Signal ${s + 1}`, own))));
}

function drawBoard(board, betting) {
  const picker = (card, at) => {
    const select = html("select", { "aria-label": `Board card ${at + 1}` },
      [...DECK].reverse().map((own) => html("option", { value: own, selected: own === card && "" }, cardName(own))));
    // A card that is on the board already changes places with this one.
    select.onchange = () => go(board.map((own, k) => (k === at ? Number(select.value) : own === Number(select.value) ? card : own)), betting);
    return select;
  };
  const stored = Object.keys(data.boards).filter((key) => key.length === 2 * BOARD_SIZE);
  const held = html("select", { "aria-label": "Boards on this page" }, html("option", { value: "" }, "on this page…"), stored.sort().map((key) => html("option", {}, key)));
  held.onchange = () => held.value && go(readCards(held.value), betting);
  put("board", html("h2", {}, "Board"), html("div", { class: "legend" }, board.map(picker), stored.length < data.total && held));
}

function drawLine(path, board) {
  put("line", path.map((at, depth) => html("div", { class: depth === path.length - 1 ? "turn here" : "turn" },
    html("button", { class: `who side${at.side}`, onclick: () => go(board, at.betting) }, title(at),
      at.betting.endsWith("/") && ` · ${names(dealt(board, at.round))}`),
    html("div", { class: "options" }, at.letters.map((letter) => {
      const next = after(at, letter).betting;
      return html("button", { class: next === path[depth + 1]?.betting && "taken", onclick: () => go(board, next) }, word(at, letter));
    })))));
  document.getElementById("line").scrollLeft = 1e6;
}

async function draw() {
  const [, cards, betting] = location.hash.match(/^#(\w*)\/([fcr/]*)$/) ?? ["", "", ""];
  const asked = readCards(cards);
  const board = new Set(asked).size === BOARD_SIZE && asked.length === BOARD_SIZE && !asked.includes(-1) ? asked : readCards(data.first);
  const path = follow(betting);
  const here = path.at(-1);
  const held = locate(board, here.round) !== null;
  const drawing = ++drawings;
  const tables = held && await Promise.all(steps(0, here.round).map((round) => open(board, round)));
  if (drawing !== drawings) return;
  const history = here.betting.split("/").map((letters, r) => (r ? `${names(dealt(board, r))}:${letters}` : letters)).join("/");
  const heading = html("div", {},
    html("h2", {}, html("span", { class: `side${here.side}` }, title(here)), history && " after ", html("code", { id: "history" }, history)),
    note(`The pot holds ${here.pot}.`));
  drawLine(path, board);
  drawBoard(board, here.betting);
  if (here.seat < 0 || !held) {
    put("signals");
    return put("decision", heading, here.seat >= 0 && html("p", { class: "warning" }, `This board is not on the page. Add it with pubteam view --board ${names(board)}.`));
  }
  const shown = board.slice(0, data.rounds[here.round].cards);
  const view = { here, table: tables[here.round], weights: weigh(path, tables, shown) };
  const signals = here.side === 0 && pinned !== null ? [pinned] : [...view.weights.keys()];
  const { mix } = pooled(view, [...HOLDINGS.keys()], signals);
  put("decision", heading,
    html("div", { id: "moves" }, here.letters.map((letter, a) =>
      html("button", { style: `background:${paint(letter)}`, onclick: () => go(board, after(here, letter).betting) },
        word(here, letter), html("b", {}, mix ? percent(mix[a]) : "–")))),
    rangeChart(view, signals, shown),
    signals.length < view.weights.length && note(html("b", { class: "side0" }, `The chart follows signal ${pinned + 1} alone.`)),
    note(`A tile's width is its action mix, and its height how likely its cards are, given the board and the ${SIDES[here.side]}'s own play. `,
      "The page rounds each probability to half a percent; pubteam show gives them whole."));
  drawSignals(view);
}

const card = (id) => html("section", { id, class: "card" });
document.querySelector("main").replaceChildren(card("decision"), html("div", { class: "column side" }, card("board"), card("signals")));
put("cut", `The page holds ${data.held.toLocaleString("en")} of the ${data.total.toLocaleString("en")} boards that differ by more than suits. `,
  "pubteam view --board adds any other.");
document.getElementById("cut").hidden = data.held === data.total;
addEventListener("hashchange", draw);
drawRun();
draw();
