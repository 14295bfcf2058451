// The controls of a run, the tempo and the input meter.

import { ask, byId, command, element, setText, showNotices } from "./dom.js";
import { fillLegend } from "./drawing.js";
import { setExerciseOptions } from "./exercise.js";

const PACES = {
  steady: "Steady", rushing: "▲ Rushing", dragging: "▼ Dragging", uneven: "Uneven", missing: "Missing notes",
  extra: "Extra notes", stopped: "Stopped", other_tempo: "Off the click", no_beat: "No beat",
};
const LEVEL_FALL_DB = 1.5;
const EXERCISE = "exercise:";

let state = null;
let levelDb = -120;

export function toggleRun() {
  if (!state) return;
  location.hash = "play";
  scrollTo(0, 0);
  command(state.running ? "stop" : "start", state.running ? {} : { name: byId("run-name").value });
}

export function nudgeTempo(by) {
  if (state?.plan.with_click) command("tempo", { by });
}

export function showPlan(newState) {
  state = newState;
  const { plan, running } = state;
  const mode = plan.exercise ? EXERCISE + plan.exercise : plan.with_click ? "click" : "free";
  setExerciseOptions(byId("mode"), [["click", "Metronome"], ["free", "Free play"]], plan.exercises, EXERCISE, mode);
  for (const field of byId("click").elements) {
    const value = field.name === "swing" ? Math.round(plan.click.swing * 1000) / 10 : plan.click[field.name];
    if (field !== document.activeElement) field.value = value ?? "";
  }
  byId("click").disabled = running || !plan.with_click;
  byId("click").elements.beats_per_bar.disabled = Boolean(plan.exercise);
  byId("mode").disabled = byId("next-run").disabled = running;
  byId("slower").hidden = byId("faster").hidden = byId("bpm").readOnly = !plan.with_click;
  byId("halve").hidden = byId("double").hidden = plan.with_click;
  byId("bars").disabled = !plan.with_click;
  byId("ladder").disabled = !plan.exercise;
  for (const [id, value] of [["bars", plan.bars], ["ladder", plan.ladder_bpm]]) {
    if (byId(id) !== document.activeElement) byId(id).value = value || "";
  }
  byId("start").classList.toggle("running", running);
  setText(byId("start"), running ? "Stop" : "Start");
  showPace({ bpm: null, word: "", bar: null });
}

export function showTick({ pace, level_db }) {
  levelDb = Math.max(level_db, levelDb - LEVEL_FALL_DB);
  byId("level").value = levelDb;
  setText(byId("level-text"), levelDb >= -1 ? "Clips" : levelDb < -99 ? "Silent" : `${Math.round(levelDb)} dB`);
  showPace(pace);
}

function showPace(pace) {
  const { plan, running } = state;
  const clicking = pace.bar !== null;
  const waiting = plan.with_click && !clicking;
  const ramping = clicking && plan.click.ramp_to_bpm;
  const bpm = plan.with_click && !ramping ? plan.click.bpm : pace.bpm;
  const field = byId("bpm");
  field.placeholder = "–";
  if (field !== document.activeElement || field.readOnly) field.value = bpm ? Math.round(bpm) : "";
  byId("halve").disabled = byId("double").disabled = !pace.bpm;
  const word = waiting ? "" : pace.word;
  const offClick = word === "no_beat" && clicking;
  byId("pace").dataset.tone = word;
  setText(byId("pace"), clicking && pace.bar < 1 ? `Count-in ${pace.beat}` : PACES[offClick ? "other_tempo" : word] ?? "");
  let place = running || pace.bpm ? "" : "Play, and it follows";
  if (waiting) place = running ? "" : "Space starts the click";
  else if (word === "other_tempo") place = `You are at ${Math.round(pace.played_bpm)} bpm`;
  else if (pace.bar > 0) place = `${pace.silent ? "Silent bar" : "Bar"} ${pace.bar}${plan.bars ? ` of ${plan.bars}` : ""}, beat ${pace.beat}`;
  else if (word === "no_beat") place = "Play a steady groove";
  else if (word && pace.drift_bpm !== null) place = `Began at ${Math.round(pace.bpm - pace.drift_bpm)} bpm`;
  setText(byId("place"), state.setup.busy ? `${state.setup.busy}…` : place);
}

export function wirePlay() {
  fillLegend(byId("legend"));
  byId("legend").append(element("small", {}, "Larger is louder. A gauge is the mean of up to 8 strokes."));
  byId("start").onclick = toggleRun;
  byId("slower").onclick = () => nudgeTempo(-1);
  byId("faster").onclick = () => nudgeTempo(1);
  byId("halve").onclick = () => command("count", { factor: 0.5 });
  byId("double").onclick = () => command("count", { factor: 2 });
  for (const [id, key] of [["bars", "bars"], ["ladder", "ladder_bpm"]]) {
    byId(id).onchange = ({ target }) => target.reportValidity() && command(id, { [key]: target.value ? target.valueAsNumber : null });
  }
  byId("bpm").onchange = ({ target }) => {
    if (target.value) command("tempo", { bpm: target.valueAsNumber });
  };
  byId("mode").onchange = ({ target }) => {
    const exercise = target.value.startsWith(EXERCISE) ? target.value.slice(EXERCISE.length) : null;
    command("mode", { with_click: target.value !== "free", exercise });
  };
  byId("plan").onsubmit = (event) => event.preventDefault();
  byId("click").onchange = ({ target }) => {
    if (!target.reportValidity()) return;
    const value = target.value === "" ? null : target.valueAsNumber / (target.name === "swing" ? 100 : 1);
    command("click", { [target.name]: value });
  };
  byId("midi-file").onchange = async ({ target }) => {
    const [file] = target.files;
    showNotices({ own: "" });
    if (file) await ask(`exercises?${new URLSearchParams({ name: file.name })}`, { method: "POST", body: file });
    target.value = "";
    target.blur();
  };
}
