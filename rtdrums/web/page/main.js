// Connects to the server, switches between the views and handles the keys.

import { byId, command, showNotices } from "./dom.js";
import { followExercise, showExercise } from "./exercise.js";
import { showHistory, wireHistory } from "./history.js";
import { lightPads, showKit, showPlaying, wireKit } from "./kit.js";
import { clearLanes, drawLanes, updateLanes } from "./lanes.js";
import { nudgeTempo, showPlan, showTick, toggleRun, wirePlay } from "./play.js";
import { showDropouts, showSetup, wireSetup } from "./setup.js";
import { setLadder, showSummary, wireSummary } from "./summary.js";
import { drawTake, loadTake, toggleTake, wireTake } from "./take.js";

const RECONNECT_MS = 1000;
const TEMPO_KEYS = { ArrowUp: 1, ArrowDown: -1, "+": 1, "=": 1, "-": -1 };

let state = null;
let view = "";

const HANDLERS = {
  state(event) {
    if (event.stream !== state?.stream || (event.running && !state.running)) clearLanes();
    state = event;
    showNotices({ server: event.notices });
    showPlan(event);
    showExercise(event);
    showSetup(event);
    showKit(event);
    settleKind("is-live");
  },
  take() {
    state = null;
    showNotices({ server: [] });
    byId("take-audio").removeAttribute("src"); // the program may have come back with another take
    loadTake();
    settleKind("is-recorded");
  },
  heard(event) {
    updateLanes(event);
    if (view === "kit") lightPads(event.marks);
  },
  kit: ({ playing }) => showPlaying(playing),
  tick(event) {
    updateLanes(event);
    showTick(event);
    followExercise(event);
    showDropouts(event.dropouts);
  },
  finished({ run, heard, ladder }) {
    setLadder(`runs/${run}`, ladder);
    if (!heard) showNotices({ own: "No strokes were heard in that run. Check the input under Setup." });
    else if (run !== null && view === "play" && !state.running) location.hash = `run/${run}`;
  },
};

function connect() {
  const socket = new WebSocket(`ws://${location.host}/events`);
  socket.onmessage = ({ data }) => {
    const event = JSON.parse(data);
    HANDLERS[event.type](event);
  };
  socket.onclose = () => {
    state = null;
    showExercise(null);
    showNotices({ server: ["rtdrums is not running. Start it again, and this page will go on."] });
    setTimeout(connect, RECONNECT_MS);
  };
}

function settleKind(kind) {
  if (document.body.className === kind) return;
  document.body.className = kind;
  showView();
}

function showView() {
  const views = document.body.className === "is-live" ? ["play", "kit", "setup"] : ["take"];
  const [, name, id] = location.hash.match(/^#(\w+)(?:\/(\d+))?$/) ?? [];
  view = [...views, "history", ...(id ? ["run"] : [])].includes(name) ? name : views[0];
  for (const section of document.querySelectorAll("main > section")) {
    section.hidden = section.id !== view && !(section.id === "run" && view === "take");
  }
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${view}` ? "page" : null;
  scrollTo(0, 0);
  if (view === "history") showHistory();
  if (view === "run") showSummary(`runs/${id}`);
  if (view === "take") showSummary("take");
}

function onKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (key === "Enter" && target.matches("input[type=number], #run-name")) target.blur();
  if (target.matches("input:not([type=number], [type=radio], [type=range])")) return;
  // A control that was reached with Tab keeps its own keys. One that was clicked does not.
  const operating = target.matches("input, select, button") && !target.dataset.clicked;
  if (key === " " && ["play", "run", "take"].includes(view) && (!operating || target.type === "number")) {
    event.preventDefault();
    target.blur();
    if (!event.repeat) (state ? toggleRun : toggleTake)();
  } else if (key in TEMPO_KEYS && view === "play" && !target.matches("input") && !(operating && target.matches("select"))) {
    event.preventDefault();
    nudgeTempo(TEMPO_KEYS[key] * (event.shiftKey && key.startsWith("Arrow") ? 5 : 1));
  }
}

function drawFrame() {
  if (view === "play") drawLanes();
  if (view === "take") drawTake();
  requestAnimationFrame(drawFrame);
}

byId("dismiss").onclick = () => {
  showNotices({ server: [], own: "" });
  if (state) command("dismiss");
};
addEventListener("pointerdown", ({ target }) => (target.dataset.clicked = "yes"));
addEventListener("focusout", ({ target }) => delete target.dataset?.clicked);
addEventListener("error", ({ message }) => showNotices({ own: `The page went wrong: ${message}` }));
addEventListener("unhandledrejection", ({ reason }) => showNotices({ own: `The page went wrong: ${reason}` }));
addEventListener("keydown", onKey);
addEventListener("hashchange", showView);
[wirePlay, wireSetup, wireKit, wireHistory, wireSummary, wireTake, clearLanes, connect, drawFrame].forEach((start) => start());
