// The input, the sensitivity, the latency and the guided calibration.

import { byId, command, element, setOptions, setText } from "./dom.js";

const DRUMS = {
  kick: "Kick", snare: "Snare", sidestick: "Side stick", hihat_closed: "Closed hi-hat",
  hihat_open: "Open hi-hat", hihat_pedal: "Hi-hat pedal", tom_high: "High tom",
  tom_mid: "Middle tom", tom_floor: "Floor tom", ride: "Ride", crash: "Crash",
};

let midiText = "";

export function showSetup({ setup, running }) {
  const { source, inputs, guide } = setup;
  setText(byId("source"), setup.busy ? `${setup.busy}…` : source || "No input");
  const others = inputs.includes(source) ? [] : [["", source || "No input"]];
  setOptions(byId("input"), [...others, ...inputs.map((name) => [name, name])], others.length ? "" : source);
  setOptions(byId("kit"), [["", "Any kit"], ...setup.kits.map((name) => [name, name])], setup.kit ?? "");
  if (!setup.busy) byId("sensitivity").value = byId("sensitivity-text").value = setup.sensitivity;
  midiText = setup.midi ? `MIDI goes to ${setup.midi}.` : "No MIDI is sent.";
  setText(byId("latency-text"), latencyText(setup));
  byId("forget-latency").hidden = setup.measured_ms === null;
  for (const group of byId("choices").children) group.disabled = running || Boolean(setup.busy);
  byId("choices").hidden = Boolean(guide);
  byId("guide").hidden = !guide;
  if (!guide) return;
  setText(byId("prompt"), guide.prompt);
  setText(byId("strokes"), `${guide.count} of ${guide.wanted}`);
  setText(byId("guide-messages"), guide.messages.join("\n"));
}

export function showDropouts(count) {
  setText(byId("stream-text"), `Higher sensitivity hears softer strokes. ${midiText} Dropouts: ${count}.`);
}

function latencyText({ has_output, driver_ms, measured_ms }) {
  if (!has_output) return "No click is playing, so the latency does not affect your figures.";
  const driver = `The driver reports ${driver_ms} ms from output to input`;
  if (measured_ms === null) return `${driver}. That is taken out of your figures.`;
  return `Measured: ${measured_ms} ms, which is taken out of your figures. ${driver}.`;
}

export function wireSetup() {
  for (const [value, label] of Object.entries(DRUMS)) {
    byId("drums").append(element("label", {}, element("input", { type: "checkbox", checked: true, value }), ` ${label}`));
  }
  byId("input").onchange = ({ target }) => command("input", { name: target.value || null });
  byId("rescan").onclick = () => command("input");
  byId("kit").onchange = ({ target }) => command("kit", { name: target.value || null });
  byId("sensitivity").oninput = ({ target }) => (byId("sensitivity-text").value = target.value);
  byId("sensitivity").onchange = ({ target }) => command("sensitivity", { value: target.valueAsNumber });
  for (const name of ["measure", "forget-latency"]) byId(name).onclick = () => command(name);
  byId("calibrate").onclick = () => {
    const drums = [...byId("drums").querySelectorAll(":checked")].map((box) => box.value);
    command("calibrate", { name: byId("kit-name").value, drums });
  };
  for (const button of document.querySelectorAll("[data-guide]")) {
    button.onclick = () => command("guide", { action: button.dataset.guide });
  }
}
