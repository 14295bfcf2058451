// Small ways into the document and the server. Text only ever goes in as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Fill a select from [value, label] pairs, unless it has them already and may be open. */
export function setOptions(select, options, value) {
  const listed = JSON.stringify(options);
  if (select.dataset.listed !== listed) {
    select.dataset.listed = listed;
    select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  }
  select.value = value;
}

export function minutes(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

const DAY = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
export const day = (seconds) => DAY.format(seconds * 1000);

const notices = { server: [], own: "" };

export function showNotices(changes) {
  Object.assign(notices, changes);
  const text = [...notices.server, notices.own].filter(Boolean).join("\n");
  setText(byId("notice-text"), text);
  byId("notices").hidden = !text;
}

// The lanes give way to the notices, whose height also changes when a phone is turned.
new ResizeObserver(() => {
  requestAnimationFrame(() => document.body.style.setProperty("--notices", `${byId("notices").offsetHeight}px`));
}).observe(byId("notices"));

/** The response, or null once the reason is on the page. */
export async function ask(address, options) {
  try {
    const response = await fetch(address, options);
    if (response.ok) return response;
    showNotices({ own: await response.text() });
  } catch {
    showNotices({ own: "rtdrums is not running. Start it again in the terminal." });
  }
  return null;
}

let lastCommand = Promise.resolve();

/** Commands go one at a time, so that Start cannot overtake the setting typed before it. */
export function command(name, values = {}) {
  showNotices({ own: "" });
  const options = { method: "POST", body: JSON.stringify(values) };
  return (lastCommand = lastCommand.then(() => ask(`commands/${name}`, options)));
}
