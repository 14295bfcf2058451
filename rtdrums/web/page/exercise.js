// The chosen exercise as notation, with a cursor that follows a run or the demonstration.

import { demonstratedBeat, isDemonstrating, setDemonstration, startDemonstration, stopDemonstration } from "./demonstration.js";
import { ask, byId, element, setText } from "./dom.js";
import { planLanes } from "./lanes.js";

// How far past its last tick the cursor goes on by itself.
const COASTING_S = 0.3;
// In a line that is too long for the window, the cursor stays this far across.
const CURSOR_AT = 0.3;

const parts = {
  heading: element("h2"), grade: element("span", { className: "faint" }), tip: element("p", { className: "faint" }),
  listen: element("button", { id: "listen", type: "button", onclick: toggleListening }, "Listen"),
  line: element("div", { className: "line" }), cursor: element("i", { id: "cursor", hidden: true }),
};
const scroller = element("div", { className: "scroller" }, parts.line);

let chosen = "";
let shown = null;
let run = null;
let drawing = false;

/** Fill the menu of what to practise: `first` are [value, label] pairs, and the exercises follow in their groups. */
export function setExerciseOptions(select, first, exercises, prefix, value) {
  const listed = JSON.stringify([first, exercises]);
  if (select.dataset.listed !== listed) {
    select.dataset.listed = listed;
    const groups = new Map(exercises.map(({ group }) => [group, element("optgroup", { label: group })]));
    for (const { name, heading, group } of exercises) groups.get(group).append(new Option(heading, prefix + name));
    select.replaceChildren(...first.map(([value, label]) => new Option(label, value)), ...groups.values());
  }
  select.value = value;
}

/** Take a "state" event, or null once the program has gone. */
export function showExercise(state) {
  const listed = state?.plan.exercises.find(({ name }) => name === state.plan.exercise);
  const key = listed ? `${listed.revision} ${listed.name}` : "";
  if (key !== chosen || state?.running) stopDemonstration();
  if (!state?.running) run = null;
  if (state) {
    setDemonstration(state.plan.click);
    planLanes(state.plan, listed?.shortest_gap_beats);
    byId("exercise").classList.toggle("one-lane", state.plan.families?.length === 1);
  }
  parts.listen.disabled = Boolean(state?.running);
  if (key !== chosen) load((chosen = key));
  draw();
}

/** Take a "tick" event. */
export function followExercise({ exercise_beat: beat, pace }) {
  run = typeof beat === "number" ? { beat, bpm: pace.bpm, atMs: performance.now() } : null;
  if (!drawing) draw();
}

async function load(key) {
  const exercise = key ? await (await ask("exercise"))?.json() : null;
  if (key !== chosen) return;
  shown = null;
  byId("exercise").hidden = !exercise;
  if (!exercise) return;
  for (const name of ["heading", "grade", "tip"]) setText(parts[name], exercise[name]);
  // The engraving is the program's own, and has nothing in it that a user wrote.
  parts.line.innerHTML = exercise.svg;
  const svg = parts.line.firstChild;
  for (const size of ["width", "height"]) parts.line.style.setProperty(`--${size}`, svg.getAttribute(size));
  Object.assign(svg, { role: "img", ariaLabel: `${exercise.heading} on a drum staff` });
  parts.line.append(parts.cursor);
  byId("exercise").replaceChildren(element("div", { className: "about" }, parts.heading, parts.grade, parts.tip, parts.listen), scroller);
  scroller.scrollLeft = 0;
  shown = { ...exercise, svg, stops: null };
}

function toggleListening() {
  if (isDemonstrating()) stopDemonstration();
  else startDemonstration(shown.beats);
  draw();
}

/** The beats that have notes, and then the end, each with its share of the way across. */
function measureStops() {
  const whole = shown.svg.getBoundingClientRect();
  const across = (node) => {
    const { left, width } = node.getBoundingClientRect();
    return (left + width / 2 - whole.left) / whole.width;
  };
  const stops = new Map();
  for (const note of shown.svg.querySelectorAll("[data-beat]")) stops.set(Number(note.dataset.beat), across(note.querySelector(".notehead")));
  if (!stops.has(0)) stops.set(0, across(shown.svg.querySelector(".rest, .mRest") ?? shown.svg.querySelector(".notehead")));
  stops.set(shown.shown_beats, across([...shown.svg.querySelectorAll(".barLine")].at(-1)));
  return [...stops].sort(([first], [second]) => first - second);
}

function currentBeat() {
  if (!run) return demonstratedBeat();
  return run.beat + (Math.min((performance.now() - run.atMs) / 1000, COASTING_S) * run.bpm) / 60;
}

function draw() {
  setText(parts.listen, isDemonstrating() ? "Pause" : "Listen");
  const moving = Boolean(run) || isDemonstrating();
  const beat = moving && shown && scroller.clientWidth ? Math.max(currentBeat(), 0) % shown.beats : Infinity;
  parts.cursor.hidden = !(beat < shown?.shown_beats);
  if (!parts.cursor.hidden) placeCursor(beat);
  if (moving && !drawing) {
    drawing = true;
    requestAnimationFrame(() => {
      drawing = false;
      draw();
    });
  }
}

function placeCursor(beat) {
  const stops = (shown.stops ??= measureStops());
  const next = stops.findIndex(([stopBeat]) => stopBeat > beat);
  const [[fromBeat, from], [untilBeat, until]] = stops.slice(next - 1, next + 1);
  const share = from + ((until - from) * (beat - fromBeat)) / (untilBeat - fromBeat);
  parts.cursor.style.left = `${100 * share}%`;
  scroller.scrollLeft = share * parts.line.clientWidth - CURSOR_AT * scroller.clientWidth;
}
