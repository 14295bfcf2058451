// A recording's waveform, spectrogram and hits, and its playback.

import { ask, byId, minutes, setText } from "./dom.js";
import { FAMILIES, colour, drawLine, drawMark, fillLegend, freshContext } from "./drawing.js";

const SPANS_S = [1, 2, 4, 8, 16, 32];
const GAINS = { original: [1, 0], transcription: [0, 1], both: [0.7, 0.7] };
const MARGIN = 74;
const WAVE_SHARE = 0.2;
const SPECTRUM_SHARE = 0.36;

const audio = byId("take-audio");
let take = null;
let zoom = SPANS_S.indexOf(innerWidth < 760 ? 2 : 8);
let pictures = { key: "" };
let gains = null;
let drawn = "";

export async function loadTake() {
  take = await (await ask("take"))?.json();
  if (!take) return;
  take.families = Object.keys(FAMILIES).filter((family) => family !== "other" || take.marks.some((mark) => mark.family === family));
  if (!audio.src) Object.assign(audio, { src: "take/audio.wav", preload: "metadata" });
  byId("take-place").max = take.duration_s;
  drawn = "";
}

// The original and the transcription are the two channels of one file, so they cannot drift apart.
function mixAsChosen() {
  if (!gains) {
    const context = new AudioContext();
    const channels = context.createMediaElementSource(audio).connect(context.createChannelSplitter(2));
    gains = [0, 1].map((channel) => channels.connect(context.createGain(), channel));
    gains.forEach((gain) => gain.connect(context.destination));
  }
  GAINS[byId("hearing").querySelector(":checked").value].forEach((value, channel) => (gains[channel].gain.value = value));
}

export function toggleTake() {
  mixAsChosen();
  if (audio.paused) audio.play();
  else audio.pause();
}

function shownSpan() {
  const spanS = SPANS_S[zoom];
  const page = Math.floor(Math.min(audio.currentTime, take.duration_s - 0.001) / spanS);
  return { fromS: page * spanS, spanS };
}

async function loadPictures(key) {
  pictures = { key };
  const view = await (await ask(`take/view?${key}`))?.json();
  if (!view || pictures.key !== key) return;
  const levels = Uint8Array.from(atob(view.spectrogram), (letter) => letter.charCodeAt(0));
  const image = new ImageData(view.peaks.length, levels.length / view.peaks.length);
  levels.forEach((level, index) => image.data.set([255 * (level / 255) ** 1.3, 250 * (level / 255) ** 2.4, 30 + 0.6 * level, 255], 4 * index));
  const spectrogram = await createImageBitmap(image);
  if (pictures.key === key) pictures = { ...view, key, spectrogram };
}

export function drawTake() {
  if (!take) return;
  const { fromS, spanS } = shownSpan();
  const key = new URLSearchParams({ from_s: fromS, span_s: spanS }).toString();
  if (pictures.key !== key) loadPictures(key);
  const canvas = byId("take-view");
  const looks = [key, audio.currentTime, Boolean(pictures.peaks), canvas.clientWidth, canvas.clientHeight].join();
  if (looks === drawn) return;
  drawn = looks;
  const { pen, width, height } = freshContext(canvas);
  const across = (seconds) => MARGIN + ((seconds - fromS) / spanS) * (width - MARGIN);
  const isShown = (seconds) => seconds >= fromS && seconds < fromS + spanS;
  const lanesTop = height * (WAVE_SHARE + SPECTRUM_SHARE);
  const rowHeight = (height - lanesTop) / take.families.length;
  const down = (family) => lanesTop + (take.families.indexOf(family) + 0.5) * rowHeight;
  Object.assign(pen, { font: "600 14px system-ui", textBaseline: "middle" });
  if (pictures.peaks) drawSound(pen, width, height);
  for (const [seconds, rank] of take.lines) if (isShown(seconds)) drawLine(pen, across(seconds), lanesTop, height, rank);
  for (const family of take.families) {
    pen.fillStyle = colour(family);
    pen.fillText(FAMILIES[family], 6, down(family));
  }
  const radius = Math.min(rowHeight * 0.36, Math.max(width / spanS / 12, 5));
  for (const mark of take.marks.filter((mark) => isShown(mark.seconds))) {
    drawMark(pen, mark, across(mark.seconds), down(mark.family), radius, colour(mark.family));
    if (mark.verdict !== "missed") pen.fillRect(across(mark.seconds) - 1, 8 * take.families.indexOf(mark.family), 2, 8);
  }
  pen.fillStyle = colour("ink");
  pen.fillRect(across(audio.currentTime) - 1, 0, 2, height);
  byId("take-place").value = audio.currentTime;
  setText(byId("take-time"), `${minutes(audio.currentTime)} of ${minutes(take.duration_s)}`);
}

function drawSound(pen, width, height) {
  const [top, tall] = [height * WAVE_SHARE, height * SPECTRUM_SHARE];
  const step = (width - MARGIN) / pictures.peaks.length;
  pen.fillStyle = colour("faint");
  pictures.peaks.forEach((peak, column) => pen.fillRect(MARGIN + column * step, (top * (1 - peak)) / 2, step + 0.3, Math.max(top * peak, 1)));
  pen.drawImage(pictures.spectrogram, MARGIN, top, width - MARGIN, tall);
  const [lowHz, highHz] = pictures.range_hz;
  for (const [hz, label] of [[100, "100 Hz"], [1000, "1 kHz"], [10000, "10 kHz"]]) {
    if (hz < highHz) pen.fillText(label, 6, top + (tall * Math.log(highHz / hz)) / Math.log(highHz / lowHz));
  }
}

export function wireTake() {
  fillLegend(byId("take-legend"), colour("faint"));
  byId("take-play").onclick = toggleTake;
  byId("hearing").onchange = mixAsChosen;
  audio.onplay = audio.onpause = () => setText(byId("take-play"), audio.paused ? "Play" : "Pause");
  byId("zoom-in").onclick = () => (zoom = Math.max(zoom - 1, 0));
  byId("zoom-out").onclick = () => (zoom = Math.min(zoom + 1, SPANS_S.length - 1));
  byId("take-place").oninput = ({ target }) => (audio.currentTime = target.valueAsNumber);
  byId("take-view").onclick = ({ offsetX, target }) => {
    const { fromS, spanS } = shownSpan();
    audio.currentTime = fromS + (spanS * Math.max(offsetX - MARGIN, 0)) / (target.clientWidth - MARGIN);
  };
}
