// Each exercise's personal bests, and the scores and clean tempos of the chosen one.

import { chart } from "./charts.js";
import { byId, day, element, setText } from "./dom.js";

const MOST_POINTS = 200;
const TEMPO_MARGIN_BPM = 5;

let chosen = null;

export function showProgress(exercises) {
  byId("progress").hidden = !exercises.length;
  const shown = exercises.find(({ name }) => name === chosen) ?? exercises[0];
  if (!shown) return;
  byId("bests").replaceChildren(...exercises.map((exercise) => {
    const onclick = () => {
      chosen = exercise.name;
      showProgress(exercises);
    };
    const cells = [
      element("button", { onclick, ariaPressed: exercise === shown }, exercise.heading),
      exercise.attempts.length,
      exercise.best_score,
      exercise.best_clean_bpm ? `${exercise.best_clean_bpm} bpm` : "–",
    ];
    return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  }));
  setText(byId("progress-name"), `${shown.heading}, run by run`);
  byId("progress-charts").replaceChildren(...charts(shown.attempts));
}

function charts(attempts) {
  let bestBpm = 0;
  const runs = attempts.map((attempt) => ({ ...attempt, bestBpm: (bestBpm = Math.max(bestBpm, attempt.clean_bpm ?? 0)) })).slice(-MOST_POINTS);
  const line = (shown, key) => ({
    points: shown.map((run, place) => [place, run[key]]), ends: [shown[0], shown.at(-1)].map((run) => day(run.started_at)),
  });
  const scores = chart({ title: `Score: ${runs.at(-1).score}`, note: "of 100", range: [0, 100], ...line(runs, "score") });
  const sinceClean = runs.filter((run) => run.bestBpm);
  if (!sinceClean.length) return [scores, element("p", { className: "faint" }, "No clean run yet. Try it slower.")];
  const range = [sinceClean[0].bestBpm - TEMPO_MARGIN_BPM, bestBpm + TEMPO_MARGIN_BPM];
  return [scores, chart({ title: `Best clean tempo: ${bestBpm}`, note: "bpm", range, ...line(sinceClean, "bestBpm") })];
}
