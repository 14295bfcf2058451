// Past runs, their summaries, and the trends over weeks.

import { ask, byId, element, minutes, setText } from "./dom.js";

const ROWS_AT_ONCE = 50;
const WEEK_MS = 7 * 24 * 3600 * 1000;
const MOST_WEEKS = 52;
const SVG = "http://www.w3.org/2000/svg";
const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

let runs = [];
let shownRows = ROWS_AT_ONCE;

export async function showHistory() {
  runs = (await (await ask("runs"))?.json())?.runs ?? [];
  showTrends();
  showRows();
}

export async function showSummary(address) {
  byId("summary").replaceChildren();
  for (const link of document.querySelectorAll("[data-export]")) {
    link.href = `${address}/export.${link.dataset.export}`;
  }
  // The server escapes this, and the page's policy runs no inline script.
  byId("summary").innerHTML = (await (await ask(`${address}/summary`))?.text()) ?? "";
}

function showRows() {
  const count = runs.length === 1 ? "1 run" : `${runs.length} runs`;
  setText(byId("run-count"), runs.length ? count : "No runs yet. Each one is saved as you play.");
  byId("runs").replaceChildren(...runs.slice(0, shownRows).map(row));
  byId("more-runs").hidden = runs.length <= shownRows;
}

function row(run) {
  const [, offset, spread] = run.timing[byId("trend-drum").value] ?? [];
  const when = MOMENT.format(run.started_at * 1000);
  const remove = async () => {
    if (!confirm(`Delete "${run.title}" of ${when}? This cannot be undone.`)) return;
    await ask(`runs/${run.id}`, { method: "DELETE" });
    showHistory();
  };
  const cells = [
    element("a", { href: `#run/${run.id}` }, run.title),
    when,
    minutes(run.duration_s),
    run.tempo_bpm ? `${Math.round(run.tempo_bpm)} bpm` : "–",
    offset == null ? "–" : `${Math.abs(offset).toFixed(1)} ms ${offset < 0 ? "early" : "late"}`,
    spread == null ? "–" : `${spread.toFixed(1)} ms`,
    element("button", { onclick: remove }, "Delete"),
  ];
  return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
}

function mondayOf(seconds) {
  const day = new Date(seconds * 1000);
  return new Date(day.getFullYear(), day.getMonth(), day.getDate() - ((day.getDay() + 6) % 7)).getTime();
}

function showTrends() {
  const drum = byId("trend-drum").value;
  const weeks = new Map();
  for (const run of runs.filter((run) => run.timing[drum]).reverse()) {
    const monday = mondayOf(run.started_at);
    if (!weeks.has(monday)) weeks.set(monday, []);
    weeks.get(monday).push(run);
  }
  // A long run counts for more than a short one.
  const mean = (figure) => (week) => {
    const known = week.filter((run) => figure(run) != null);
    const total = (weigh) => known.reduce((sum, run) => sum + weigh(run) * run.timing[drum][0], 0);
    return total(figure) / total(() => 1);
  };
  const trends = [
    ["Spread", "ms, lower is tighter", mean((run) => run.timing[drum][2])],
    ["Against the click", "ms, above 0 is late", mean((run) => (run.reference === "click" ? run.timing[drum][1] : null))],
    ["Tempo", "bpm", mean((run) => run.tempo_bpm)],
    ["Practice", "minutes", (week) => week.reduce((sum, run) => sum + run.duration_s / 60, 0)],
  ];
  const latest = Math.max(...weeks.keys());
  const shown = [...weeks].filter(([monday]) => monday > latest - MOST_WEEKS * WEEK_MS);
  byId("trends").replaceChildren(...trends.flatMap(([title, unit, figure]) => {
    const points = shown.map(([monday, week]) => [monday, figure(week)]).filter(([, value]) => !isNaN(value));
    return points.length ? [chart(title, unit, points)] : [];
  }));
}

function chart(title, unit, points) {
  const values = points.map(([, value]) => value);
  const [low, high] = [Math.floor(Math.min(0, ...values)), Math.ceil(Math.max(1, ...values))];
  const [first, last] = [points[0][0], points.at(-1)[0]];
  const down = (value) => (100 * (high - value)) / (high - low);
  const places = points.map(([monday, value]) => `${last > first ? (1000 * (monday - first)) / (last - first) : 500} ${down(value)}`);
  const drawing = svg("svg", { viewBox: "-15 -8 1030 116", preserveAspectRatio: "none", role: "img", "aria-label": title });
  drawing.append(
    svg("path", { class: "zero", d: `M0 ${down(0)}H1000` }),
    svg("path", { class: "curve", d: `M${places.join("L")}` }),
    svg("path", { class: "dots", d: places.map((place) => `M${place}h0`).join("") }));
  const spans = (className, texts) => element("div", { className }, ...texts.map((text) => element("span", {}, text)));
  return element("figure", {},
    element("figcaption", {}, `${title}: ${values.at(-1).toFixed(1)} `, element("span", {}, unit)),
    spans("axis", [high, low]), drawing, spans("weeks", [first, last].map((monday) => DAY.format(monday))));
}

function svg(tag, attributes) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

export function wireHistory() {
  byId("trend-drum").onchange = () => {
    showTrends();
    showRows();
  };
  byId("more-runs").onclick = () => {
    shownRows += 4 * ROWS_AT_ONCE;
    showRows();
  };
}
