// Plays the chosen exercise round and round on the bundled sounds, at the tempo that is set.

import { ask } from "./dom.js";

const LEAD_S = 0.2;
// Far enough ahead to ride out a busy page, and near enough for a new tempo to come promptly.
const SCHEDULED_S = 0.35;
const SCHEDULING_MS = 50;
const CHOKE_S = 0.01;
const LEVEL = 0.6;

const buffers = new Map();
let context = null;
let click = null;
let playing = null;

export const isDemonstrating = () => playing !== null;

/** The beat that is being heard, counted from the start. */
export function demonstratedBeat() {
  return playing?.anchor ? beatAt(context.currentTime - (context.outputLatency ?? 0)) : 0;
}

export function setDemonstration(newClick) {
  const isSwungAnew = newClick.swing !== click?.swing || newClick.subdivision !== click?.subdivision;
  if (playing?.anchor) playing.anchor = { beat: beatAt(context.currentTime), seconds: context.currentTime };
  click = newClick;
  if (playing && isSwungAnew) startDemonstration(playing.beats);
}

export async function startDemonstration(beats) {
  stopDemonstration();
  context ??= new AudioContext();
  context.resume();
  const own = (playing = { beats, next: 0, output: new GainNode(context, { gain: LEVEL }) });
  const strokes = await (await ask("exercise/strokes"))?.json();
  const loaded = strokes?.length && (await loadSounds(strokes));
  if (playing !== own) return;
  if (!loaded) return stopDemonstration();
  own.output.connect(context.destination);
  Object.assign(own, { strokes, anchor: { beat: 0, seconds: context.currentTime + LEAD_S }, timer: setInterval(schedule, SCHEDULING_MS) });
  schedule();
}

export function stopDemonstration() {
  clearInterval(playing?.timer);
  playing?.output.disconnect();
  playing = null;
}

const addressOf = ({ sound, velocity }) => `exercise/sounds/${sound}/${velocity}.wav`;
const beatAt = (seconds) => playing.anchor.beat + ((seconds - playing.anchor.seconds) * click.bpm) / 60;
const secondsAt = (beat) => playing.anchor.seconds + ((beat - playing.anchor.beat) * 60) / click.bpm;

async function loadSounds(strokes) {
  for (const address of new Set(strokes.map(addressOf))) {
    if (buffers.has(address)) continue;
    const response = await ask(address);
    if (!response) return false;
    buffers.set(address, await context.decodeAudioData(await response.arrayBuffer()));
  }
  return true;
}

function schedule() {
  const { strokes, beats } = playing;
  for (; ; playing.next++) {
    const stroke = strokes[playing.next % strokes.length];
    const seconds = secondsAt(stroke.beat + beats * Math.floor(playing.next / strokes.length)) - stroke.ahead_s;
    if (seconds > context.currentTime + SCHEDULED_S) return;
    // A stroke that a stalled page has missed is left out, or many would sound at once.
    if (seconds >= context.currentTime) strike(stroke, seconds);
  }
}

function strike(stroke, seconds) {
  const source = new AudioBufferSourceNode(context, { buffer: buffers.get(addressOf(stroke)) });
  const level = source.connect(new GainNode(context));
  level.connect(playing.output);
  source.start(seconds);
  if (!stroke.sound.startsWith("hihat")) return;
  playing.hihat?.gain.setTargetAtTime(0, seconds, CHOKE_S);
  playing.hihat = level;
}
