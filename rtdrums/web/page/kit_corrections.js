// The last strokes, which the drummer can hear and give the right name.

import { byId, command, element, setText, showNotices } from "./dom.js";
import { padOf } from "./kit_pads.js";

const NOTHING = "";

let latest = null;
let pads = [];
let listed = "";
let chosen = null;
let isPointedAt = false;

const labelOf = (sound) => (sound === NOTHING ? "nothing" : (padOf(pads, sound)?.label ?? sound));

export function showRecent(playing, settings) {
  [latest, pads] = [playing, settings.pads];
  byId("corrections").hidden = !settings.can_correct;
  byId("undo").disabled = !playing.corrections;
  setText(byId("undo"), playing.corrections ? `Undo (${playing.corrections})` : "Undo");
  setText(byId("recent-hint"), playing.strokes.length ? "Newest first. Tap one that is wrong." : "Play something.");
  // The list holds still under a pointer and while a stroke is open, so that the right one is hit.
  if (!isPointedAt && !chosen) list(playing.strokes);
}

function list(strokes) {
  if (listed === (listed = JSON.stringify(strokes))) return;
  byId("recent").replaceChildren(...strokes.map(strokeButton));
}

function strokeButton(stroke) {
  const { sound, sent, velocity, is_corrected } = stroke;
  const remark = is_corrected ? "corrected" : sent === NOTHING ? "no note was sent" : sent === sound ? `velocity ${velocity}` : `sent ${labelOf(sent)}`;
  const button = element("button", { onclick: () => open(stroke, button) }, element("b", {}, labelOf(sound)), element("small", {}, remark));
  button.dataset.family = padOf(pads, sound)?.family ?? "other";
  return button;
}

function open(stroke, button) {
  chosen = stroke;
  for (const other of byId("recent").children) other.ariaPressed = other === button;
  setText(byId("correction-name"), `Taken for ${labelOf(stroke.sound)}. What was it?`);
  byId("as-well").checked = false;
  const answers = [...pads, { sound: NOTHING, label: "nothing", family: "other" }];
  byId("answers").replaceChildren(...answers.map(answerButton));
  byId("correction").hidden = false;
  byId("correction").scrollIntoView({ block: "nearest" });
  byId("stroke-audio").src = `strokes/${stroke.id}.wav`;
}

function answerButton({ sound, label, family }) {
  const onclick = async () => {
    await command("correct", { stroke: chosen.id, sound, as_well: byId("as-well").checked && sound !== NOTHING });
    closeCorrection();
  };
  const button = element("button", { onclick }, label);
  button.dataset.family = family;
  return button;
}

export function closeCorrection() {
  [chosen, listed] = [null, ""];
  byId("correction").hidden = true;
  if (latest) list(latest.strokes);
}

function hear() {
  const audio = byId("stroke-audio");
  audio.currentTime = 0;
  audio.play().catch(() => showNotices({ own: "That stroke is no longer kept. Play it again, and choose the new one." }));
}

export function wireCorrections() {
  byId("recent").onpointerenter = () => (isPointedAt = true);
  byId("recent").onpointerleave = () => {
    isPointedAt = false;
    // On a touch screen the click comes after this.
    setTimeout(() => !isPointedAt && !chosen && latest && list(latest.strokes), 300);
  };
  byId("hear").onclick = hear;
  byId("correction-close").onclick = closeCorrection;
  byId("undo").onclick = () => command("undo").then(closeCorrection);
}
