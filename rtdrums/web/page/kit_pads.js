// A pad for each sound: it lights as it is hit, shows how well it is known, and opens its settings.

import { byId, command, element, setText } from "./dom.js";

const USUAL_SOUND = { hihat: "hihat_closed", tom: "tom_mid" };
const SHARED_BY = { snare: "the snare and the side stick", hihat: "all hi-hat sounds", tom: "all toms", cymbal: "the ride and the crash" };
const GLOW_MS = 450;
const FEWEST_KNOWN = 8, WELL_KNOWN = 0.9, PARTLY_KNOWN = 0.6;

const buttons = new Map();
let settings = null;
let known = {};
let chosen = null;

const fields = () => byId("pad-settings").querySelectorAll("input");

export const padOf = (pads, sound) => pads.find((pad) => pad.sound === sound) ?? pads.find((pad) => pad.sound === USUAL_SOUND[sound]);

export function showPads(given) {
  settings = given;
  if (String([...buttons.keys()]) !== String(settings.pads.map((pad) => pad.sound))) {
    buttons.clear();
    for (const pad of settings.pads) buttons.set(pad.sound, newPad(pad));
    byId("pads").replaceChildren(...buttons.values());
  }
  for (const { sound, muted } of settings.pads) {
    buttons.get(sound).classList.toggle("muted", muted);
    buttons.get(sound).ariaPressed = sound === chosen;
  }
  showKnown(known);
  showSettings(settings.pads.find((pad) => pad.sound === chosen));
}

function newPad({ sound, label, family }) {
  const parts = [element("b", {}, label.replace("-", "\u2011")), element("small"), element("span", { className: "known" }), element("span", { className: "glow" })];
  const button = element("button", { className: "pad", onclick: () => choose(sound === chosen ? null : sound) }, ...parts);
  Object.assign(button.dataset, { sound, family });
  return button;
}

function choose(sound) {
  chosen = sound;
  showPads(settings);
  if (sound) byId("pad-settings").scrollIntoView({ block: "nearest" });
}

export function showKnown(given) {
  known = given;
  for (const { sound, muted } of settings.pads) {
    const [strokes, share] = Object.hasOwn(known, sound) ? known[sound] : [0, 0];
    const words = settings.can_correct ? knownWords(strokes, share) : "";
    setText(buttons.get(sound).querySelector("small"), muted ? "Muted" : words);
    buttons.get(sound).style.setProperty("--known", `${100 * share * Math.min(strokes / FEWEST_KNOWN, 1)}%`);
  }
}

function knownWords(strokes, share) {
  if (!strokes) return "Not heard yet";
  if (strokes < FEWEST_KNOWN) return "Learning";
  return share >= WELL_KNOWN ? "Known well" : share >= PARTLY_KNOWN ? "Mostly known" : "Often wrong";
}

export function lightPads(marks) {
  for (const { sound, velocity } of settings ? marks : []) {
    const glow = buttons.get(padOf(settings.pads, sound)?.sound)?.querySelector(".glow");
    glow?.animate({ opacity: [0.35 + (0.5 * velocity) / 127, 0] }, { duration: GLOW_MS, easing: "ease-in" });
  }
}

function showSettings(pad) {
  byId("pad-settings").hidden = !pad;
  if (!pad) return;
  setText(byId("pad-name"), pad.label);
  byId("pad-level").hidden = !settings.has_sampler;
  const shared = SHARED_BY[pad.family] ? ` Sensitivity and curve are shared by ${SHARED_BY[pad.family]}.` : "";
  setText(byId("pad-hint"), `A curve above 1 plays softer, and below 1 louder.${shared}`);
  for (const input of fields()) {
    if (!input.dataset.editing) input[input.type === "checkbox" ? "checked" : "value"] = pad[input.name];
    input.disabled = !settings.can_correct && ["sensitivity", "velocity_curve"].includes(input.name);
    showValue(input);
  }
}

function showValue(input) {
  const output = input.parentNode.querySelector("output");
  if (output) output.value = input.value;
}

export function wirePads() {
  for (const input of fields()) {
    input.oninput = () => showValue(input);
    input.onchange = () => {
      const value = input.type === "checkbox" ? input.checked : input.value === "" ? null : Number(input.value);
      command("pad", { sound: chosen, field: input.name, value });
    };
  }
  byId("pad-reset").onclick = () => fields().forEach(({ name }) => command("pad", { sound: chosen, field: name }));
  byId("pad-close").onclick = () => choose(null);
}
