// Past runs, and the trends over weeks.

import { chart } from "./charts.js";
import { ask, byId, day, element, minutes, setText } from "./dom.js";
import { showProgress } from "./progress.js";

const ROWS_AT_ONCE = 50;
const WEEK_MS = 7 * 24 * 3600 * 1000;
const MOST_WEEKS = 52;
const UNKEPT = { other_tempo: "another tempo", no_beat: "no beat" };
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

let runs = [];
let shownRows = ROWS_AT_ONCE;

export async function showHistory() {
  const listing = await (await ask("runs"))?.json();
  runs = listing?.runs ?? [];
  showProgress(listing?.exercises ?? []);
  showTrends();
  showRows();
  // The runs of an earlier version are marked again, a few with each request.
  if (runs.some((run) => run.is_stale) && !byId("history").hidden) showHistory();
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
    run.score == null ? "–" : `${run.score}${run.is_clean ? ", clean" : ""}`,
    UNKEPT[run.keeping] ?? (offset == null ? "–" : `${Math.abs(offset).toFixed(1)} ms ${offset < 0 ? "early" : "late"}`),
    spread == null ? "–" : `${spread.toFixed(1)} ms`,
    element("button", { onclick: remove }, "Delete"),
  ];
  const headings = byId("runs").previousElementSibling.rows[0].cells;
  return element("tr", {}, ...cells.map((cell, column) => element("td", { className: headings[column].className }, cell)));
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
    const known = week.filter((run) => figure(run) != null && !(run.keeping in UNKEPT));
    const total = (weigh) => known.reduce((sum, run) => sum + weigh(run) * run.timing[drum][0], 0);
    return total(figure) / total(() => 1);
  };
  const trends = [
    ["Spread", "ms, lower is tighter", mean((run) => run.timing[drum][2])],
    ["Against the click", "ms, above 0 is late", mean((run) => (run.reference === "click" ? run.timing[drum][1] : null))],
    ["Practice", "minutes", (week) => week.reduce((sum, run) => sum + run.duration_s / 60, 0)],
  ];
  const latest = Math.max(...weeks.keys());
  const shown = [...weeks].filter(([monday]) => monday > latest - MOST_WEEKS * WEEK_MS);
  byId("trends").replaceChildren(...trends.flatMap(([title, unit, figure]) => {
    const points = shown.map(([monday, week]) => [monday, figure(week)]).filter(([, value]) => !isNaN(value));
    if (!points.length) return [];
    const ends = [points[0], points.at(-1)].map(([monday]) => day(monday / 1000));
    return [chart({ title: `${title}: ${points.at(-1)[1].toFixed(1)}`, note: unit, points, range: [0, 1], ends })];
  }));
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
