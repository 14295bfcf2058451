// The Kit page: its kits, sounds and ports, and the sound check.

import { byId, command, element, setOptions, setText } from "./dom.js";
import { closeCorrection, showRecent, wireCorrections } from "./kit_corrections.js";
import { showKnown, showPads, wirePads } from "./kit_pads.js";

export { lightPads } from "./kit_pads.js";

let shown = null;
let engine = "";

export function showKit({ kit, stream, running }) {
  const { settings, guide } = (shown = kit);
  byId("guide").hidden = !guide;
  byId("kit-body").hidden = Boolean(guide) || !settings;
  byId("kit-absent").hidden = Boolean(guide || settings);
  if (guide) showGuide(guide);
  if (!settings) return;
  // Another engine numbers its strokes anew.
  if (engine !== (engine = `${stream} ${settings.kit}`)) closeCorrection();
  showPads(settings);
  showChoices(kit);
  for (const id of ["kit-files", "kit-outputs", "sound-check"]) byId(id).disabled = running || Boolean(kit.busy);
  if (kit.playing) showPlaying(kit.playing);
}

export function showPlaying(playing) {
  if (!shown?.settings) return;
  showKnown(playing.known);
  showRecent(playing, shown.settings);
  const saving = playing.is_unsaved ? "Your corrections are not saved yet." : "Save keeps what has been learnt from your playing.";
  const file = shown.settings.kit ? ` Its file is ${shown.settings.kit}` : "";
  setText(byId("kit-text"), shown.busy ? `${shown.busy}…` : saving + file);
}

function showChoices({ settings, kits, kit, busy }) {
  const listed = (none, names) => [["", none], ...[...new Set(names)].filter(Boolean).map((name) => [name, name])];
  if (!busy) setOptions(byId("kit-choice"), listed("No saved kit", kits), kit ?? "");
  byId("forget-kit").disabled = !kit;
  byId("save-kit").disabled = !settings.can_correct;
  byId("kit-name").placeholder = kit ?? "my kit";
  byId("sounds-label").hidden = !settings.has_sampler;
  setOptions(byId("sounds"), listed("Bundled", settings.sample_kits), settings.sounds ?? "");
  setOptions(byId("map"), settings.maps.map((name) => [name, name]), settings.map);
  setOptions(byId("port"), listed("The usual", [...settings.ports, settings.port]), settings.port ?? "");
  const values = { "midi-channel": settings.channel, osc: settings.osc ?? "", sensitivity: settings.sensitivity };
  for (const [id, value] of Object.entries(values)) if (!byId(id).dataset.editing) byId(id).value = value;
  byId("sensitivity-text").value = byId("sensitivity").value;
  setText(byId("midi-text"), settings.midi ? `MIDI goes to ${settings.midi}.` : "No MIDI is sent.");
  if (byId("drums").children.length) return;
  for (const { sound, label } of settings.pads.filter((pad) => pad.family !== "other")) {
    byId("drums").append(element("label", {}, element("input", { type: "checkbox", checked: true, value: sound }), ` ${label}`));
  }
}

function showGuide({ prompt, count, wanted, is_question, messages }) {
  setText(byId("prompt"), prompt);
  setText(byId("strokes"), wanted ? `${count} of ${wanted}` : "");
  setText(byId("guide-messages"), messages.join("\n"));
  byId("guide-answers").hidden = !is_question;
  byId("guide-steps").hidden = is_question || !wanted;
}

export function wireKit() {
  wirePads();
  wireCorrections();
  // What is being typed or dragged is not overwritten by news from the server.
  byId("kit").addEventListener("input", ({ target }) => (target.dataset.editing = "yes"));
  for (const type of ["change", "focusout"]) byId("kit").addEventListener(type, ({ target }) => delete target.dataset.editing);
  const takeName = () => [byId("kit-name").value, (byId("kit-name").value = "")][0];
  const sendMidi = () => command("midi", { port: byId("port").value || null, channel: Number(byId("midi-channel").value) });
  byId("kit-choice").onchange = ({ target }) => command("kit", { name: target.value || null });
  byId("save-kit").onclick = () => command("save-kit", { name: takeName() });
  byId("forget-kit").onclick = () => confirm(`Forget the kit ${shown.kit}?`) && command("forget-kit", { name: shown.kit });
  byId("sounds").onchange = ({ target }) => command("sounds", { name: target.value || null });
  byId("map").onchange = ({ target }) => command("map", { name: target.value });
  byId("port").onchange = byId("midi-channel").onchange = sendMidi;
  byId("osc").onchange = ({ target }) => command("osc", { address: target.value.trim() || null });
  byId("find-ports").onclick = () => command("ports");
  byId("sensitivity").oninput = ({ target }) => (byId("sensitivity-text").value = target.value);
  byId("sensitivity").onchange = ({ target }) => command("sensitivity", { value: target.valueAsNumber });
  byId("calibrate").onclick = () => {
    const drums = [...byId("drums").querySelectorAll(":checked")].map((box) => box.value);
    command("calibrate", { name: takeName(), drums });
  };
  for (const button of document.querySelectorAll("[data-guide]")) {
    button.onclick = () => command("guide", { action: button.dataset.guide });
  }
}
