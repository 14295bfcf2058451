// The scrolling lanes and the gauges beside them. Only the last few seconds are kept.

import { byId, element, setText } from "./dom.js";
import { FAMILIES, colour, drawLine, drawMark, freshContext } from "./drawing.js";

const KEPT_S = 6;
const NOW_AT = 0.72;
const GAUGE_STROKES = 8;
const GAUGE_MS = 50;
const ON_TIME_MS = 15;
const WORDS = { hit: "on time", early: "◀ early", late: "late ▶" };
const USUAL_FAMILIES = ["hihat", "snare", "kick"];
// The lanes move fast enough, and the marks are small enough, to keep notes this near apart.
const USUAL_GAP_BEATS = 0.25;
const FREE_PLAY_BPM = 120;
const LEAST_GAP_PX = 20;
const SHOWN_S = { least: 1.4, most: 3.6 };

const lanes = new Map();
let grid = { lines: [], notes: [] };
let clock = null;
let families = USUAL_FAMILIES;
let gapS = 1;

/** There are lanes for the drums of the exercise. Any other drum gets one when it is played. */
export function planLanes(plan, gapBeats = USUAL_GAP_BEATS) {
  gapS = (gapBeats * 60) / (plan.with_click ? plan.click.bpm : FREE_PLAY_BPM);
  const planned = plan.families ?? USUAL_FAMILIES;
  if (String(planned) === String(families)) return;
  families = planned;
  clearLanes();
}

export function clearLanes() {
  clock = null;
  grid = { lines: [], notes: [] };
  lanes.clear();
  families.forEach(laneOf);
}

function laneOf(family) {
  if (lanes.has(family)) return lanes.get(family);
  const parts = {
    needle: element("i", { className: "needle" }), last: element("i", { className: "last" }),
    figure: element("b"), word: element("span"), bar: element("i"), velocity: element("span"),
  };
  const gauge = element("div", { className: "gauge", id: `gauge-${family}` },
    element("div", { className: "scale" }, parts.needle, parts.last),
    element("div", { className: "reading" }, parts.figure, parts.word),
    element("div", { className: "force", title: "Velocity" }, element("div", {}, parts.bar), parts.velocity));
  gauge.dataset.tone = "idle";
  lanes.set(family, { marks: new Map(), name: element("div", {}, FAMILIES[family]), gauge, ...parts });
  const rows = Object.keys(FAMILIES).flatMap((each) => lanes.get(each) ?? []);
  rows.forEach((lane, row) => (lane.row = row));
  byId("names").replaceChildren(...rows.map((lane) => lane.name));
  byId("gauges").replaceChildren(...rows.map((lane) => lane.gauge));
  return lanes.get(family);
}

/** Take a "heard" or "tick" event. A final mark replaces the first one of the same stroke. */
export function updateLanes(event) {
  setClock(event.now_s);
  if (event.lines) grid = event;
  for (const mark of event.marks) laneOf(mark.family).marks.set(mark.seconds, mark);
  for (const [family, lane] of lanes) {
    const old = [...lane.marks.keys()].filter((seconds) => seconds < event.now_s - KEPT_S);
    old.forEach((seconds) => lane.marks.delete(seconds));
    if (old.length || event.marks.some((mark) => mark.family === family)) showGauge(lane);
  }
}

// Messages come unevenly. The earliest of them tell the stream's time, so the lanes glide.
function setClock(streamS) {
  const lead = streamS - performance.now() / 1000;
  const jumped = !clock || Math.abs(lead - clock.lead) > 0.5;
  const pull = jumped ? 1 : lead > clock.lead ? 0.2 : 0.02;
  clock = { streamS, lead: jumped ? lead : clock.lead + pull * (lead - clock.lead) };
}

function showGauge(lane) {
  const played = [...lane.marks.values()].filter((mark) => mark.verdict !== "missed");
  const velocity = played.at(-1)?.velocity;
  lane.bar.style.height = `${((velocity ?? 0) / 127) * 100}%`;
  setText(lane.velocity, String(velocity ?? ""));
  const offsets = played.map((mark) => mark.offset_ms).filter((ms) => ms !== null).slice(-GAUGE_STROKES);
  const mean = offsets.reduce((sum, ms) => sum + ms, 0) / offsets.length;
  const tone = !offsets.length ? "idle" : Math.abs(mean) <= ON_TIME_MS ? "hit" : mean < 0 ? "early" : "late";
  const across = (ms) => `${50 + 50 * Math.max(-1, Math.min(1, ms / GAUGE_MS))}%`;
  const whole = Math.round(mean);
  lane.gauge.dataset.tone = tone;
  lane.needle.style.left = across(mean);
  lane.last.style.left = across(offsets.at(-1));
  setText(lane.figure, offsets.length ? `${whole > 0 ? "+" : whole < 0 ? "−" : ""}${Math.abs(whole)}` : "");
  setText(lane.word, offsets.length ? `ms\n${WORDS[tone]}` : "");
}

export function drawLanes() {
  const { pen, width, height } = freshContext(byId("lanes"));
  const rowHeight = height / lanes.size;
  pen.fillStyle = colour("rule");
  for (let row = 1; row < lanes.size; row++) pen.fillRect(0, row * rowHeight, width, 1);
  if (!clock) return;
  const nowS = Math.min(performance.now() / 1000 + clock.lead, clock.streamS + 0.3);
  const pixelsPerS = Math.min(Math.max(width / SHOWN_S.most, LEAST_GAP_PX / gapS, 110), width / SHOWN_S.least);
  const radius = Math.min(rowHeight * 0.25, pixelsPerS * Math.min(0.11, 0.46 * gapS));
  const across = (seconds) => width * NOW_AT + (seconds - nowS) * pixelsPerS;
  const down = (lane) => (lane.row + 0.5) * rowHeight;
  for (const [seconds, rank] of grid.lines) drawLine(pen, across(seconds), 0, height, rank);
  Object.assign(pen, { font: `700 ${Math.max(radius, 13)}px system-ui`, textAlign: "center", lineWidth: 2 });
  pen.strokeStyle = pen.fillStyle = colour("faint");
  for (const [seconds, family, hand] of grid.notes) {
    pen.beginPath();
    pen.arc(across(seconds), down(laneOf(family)), radius * 0.8, 0, 2 * Math.PI);
    pen.stroke();
    pen.fillText(hand, across(seconds), down(laneOf(family)) - radius * 1.1);
  }
  pen.fillStyle = colour("ink");
  pen.fillRect(width * NOW_AT - 2, 0, 4, height);
  for (const lane of lanes.values()) {
    for (const mark of lane.marks.values()) drawMark(pen, mark, across(mark.seconds), down(lane), radius);
  }
}
