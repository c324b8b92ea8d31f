"use strict";

const element = (id) => document.getElementById(id);
const test = JSON.parse(element("test").textContent);
const total = Object.keys(test.trials).length;
const storageKey = `hybridtts-listening-${test.id}`;
const audio = element("audio");

let sitting = null;
let heard = new Set();
let playing = null;

// Progress

function restore() {
  try {
    const stored = JSON.parse(localStorage.getItem(storageKey));
    const sound = stored.order.length === total && stored.order.every((id) => id in test.trials);
    return sound && stored.scores && stored.position >= 0 ? stored : null;
  } catch {
    return null;
  }
}

function store() {
  try {
    localStorage.setItem(storageKey, JSON.stringify(sitting));
  } catch {
    element("no-storage").hidden = false;
  }
}

function shuffled(items) {
  const ranked = items.map((item) => [Math.random(), item]);
  return ranked.sort((one, other) => one[0] - other[0]).map(([, item]) => item);
}

// Rounds that hold each sentence once, so that none is heard twice running.
function drawOrder() {
  const sentenceOf = (id) => test.trials[id]?.sentence;
  const rounds = [];
  const counts = new Map();
  for (const id of shuffled(Object.keys(test.trials))) {
    const round = counts.get(sentenceOf(id)) ?? 0;
    counts.set(sentenceOf(id), round + 1);
    (rounds[round] ??= []).push(id);
  }
  const order = [];
  for (const round of rounds.map(shuffled)) {
    if (sentenceOf(round[0]) === sentenceOf(order.at(-1))) round.reverse();
    order.push(...round);
  }
  return order;
}

function begin() {
  const bytes = crypto.getRandomValues(new Uint8Array(6));
  sitting = {
    id: Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(""),
    listener: element("listener").value.trim(),
    order: drawOrder(),
    // One toss for all trials keeps the balance of sides that the data has.
    swapped: test.paired && Math.random() < 0.5,
    scores: {},
    position: 0,
  };
  move(0);
}

function move(step) {
  sitting.position += step;
  store();
  show();
}

function restart() {
  if (!confirm("This erases the answers from the browser. Have you saved them?")) return;
  sitting = null;
  element("listener").value = "";
  store();
  show();
}

const trialId = () => sitting.order[sitting.position];

// Playing and answering

function play(player) {
  stop();
  const clips = [...test.trials[trialId()].clips];
  if (sitting.swapped) clips.reverse();
  const binary = atob(element(`clip-${clips[player]}`).textContent);
  const bytes = new Uint8Array(binary.length).map((_, index) => binary.charCodeAt(index));
  audio.src = URL.createObjectURL(new Blob([bytes], { type: "audio/wav" }));
  playing = player;
  audio.play().catch((error) => {
    // Starting another recording aborts this one, which is no fault.
    if (error.name === "AbortError") return;
    stop();
    showPlayers();
    tell(`The recording cannot be played: ${error.message}`);
  });
  tell("");
  showPlayers();
}

function stop() {
  audio.pause();
  const address = audio.src;
  audio.removeAttribute("src");
  audio.load();
  URL.revokeObjectURL(address);
  playing = null;
}

function finishPlaying() {
  if (playing === null) return;
  heard.add(playing);
  playing = null;
  showPlayers();
  tell(heard.size === players.length ? "You can answer now." : "Now hear the other recording.");
}

function submitAnswer() {
  const chosen = radios.find((radio) => radio.checked);
  if (heard.size < players.length) return tell("Hear each recording to its end first.");
  if (!chosen) return tell("Choose an answer first.");
  sitting.scores[trialId()] = Number(chosen.value);
  move(1);
}

function pressShortcut(event) {
  if (element("trial").hidden || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Enter" && event.target.tagName !== "BUTTON") {
    event.preventDefault();
    if (!event.repeat) submitAnswer();
    return;
  }
  if (event.repeat || !element("shortcuts").checked) return;
  // Where a layout has no Latin letters or unshifted digits, the key's place stands in.
  const place = event.code.replace(/^(Key|Digit)/, "");
  const key = /^[a-z0-9]$/i.test(event.key) ? event.key.toUpperCase() : place;
  const player = test.players.findIndex(([shortcut]) => shortcut === key);
  const radio = radios[test.choices.findIndex(([shortcut]) => shortcut === key)];
  if (player < 0 && !radio) return;
  event.preventDefault();
  if (player >= 0) return play(player);
  radio.checked = true;
  radio.focus();
}

// The answer file

function answerText() {
  const answers = sitting.order
    .filter((trial) => trial in sitting.scores)
    .map((trial) => ({ trial, score: sitting.scores[trial] }));
  const { id, listener, swapped } = sitting;
  const saved = new Date().toISOString();
  const file = { ...test.envelope, test: test.id, sitting: id, listener, saved, swapped, answers };
  return `${JSON.stringify(file, null, 1)}\n`;
}

function save() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([answerText()], { type: "application/json" }));
  link.download = `answers-${sitting.id}.json`;
  link.click();
  tell(`Look for ${link.download} among your downloads.`);
}

// Display

function tell(message) {
  element(element("trial").hidden ? "saved" : "status").textContent = message;
}

function show() {
  stop();
  const screen = !sitting ? "welcome" : sitting.position < total ? "trial" : "finish";
  for (const id of ["welcome", "trial", "finish"]) element(id).hidden = id !== screen;
  if (screen === "trial") showTrial();
  if (screen === "finish") element("copy").value = answerText();
  tell("");
  element(screen).querySelector("h2").focus();
}

function showTrial() {
  const score = sitting.scores[trialId()];
  const answered = Object.keys(sitting.scores).length;
  const { text } = test.trials[trialId()];
  heard = new Set(score === undefined ? [] : players.keys());
  element("position").textContent = `Trial ${sitting.position + 1} of ${total}`;
  element("progress").value = answered / total;
  element("sentence").textContent = text;
  element("sentence").hidden = !text;
  element("back").disabled = sitting.position === 0;
  element("save-partial").disabled = answered === 0;
  for (const radio of radios) radio.checked = Number(radio.value) === score;
  showPlayers();
}

function showPlayers() {
  players.forEach((button, player) => {
    const state = player === playing ? "playing" : heard.has(player) ? "heard" : "not heard yet";
    button.querySelector("small").textContent = state;
    button.classList.toggle("playing", player === playing);
  });
}

function addControl(template, parent, shortcut, label) {
  const control = element(template).content.firstElementChild.cloneNode(true);
  control.querySelector("kbd").textContent = shortcut;
  control.querySelector("span").textContent = label;
  (control.querySelector("input") ?? control).setAttribute("aria-keyshortcuts", shortcut);
  return element(parent).appendChild(control);
}

const players = test.players.map(([shortcut, label], player) => {
  const button = addControl("player", "players", shortcut, label);
  button.addEventListener("click", () => play(player));
  return button;
});

const radios = test.choices.map(([shortcut, label, score]) => {
  const radio = addControl("choice", "choices", shortcut, label).querySelector("input");
  radio.value = score;
  return radio;
});

for (const [id, type, action] of [
  ["welcome", "submit", begin],
  ["trial", "submit", submitAnswer],
  ["back", "click", () => move(-1)],
  ["revise", "click", () => move(-1)],
  ["save-partial", "click", save],
  ["save", "click", save],
  ["restart", "click", restart],
  ["audio", "ended", finishPlaying],
]) {
  element(id).addEventListener(type, (event) => {
    event.preventDefault();
    action();
  });
}
document.addEventListener("keydown", pressShortcut);

document.title = element("title").textContent = test.title;
element("question").textContent = element("preview").textContent = test.question;
element("total").textContent = total;

function resume() {
  sitting = restore();
  element("loading").hidden = true;
  show();
}

// Chromium may give a file that is still opening an empty storage, which keeps nothing. Once the
// browser has answered any request of the page's, it knows the page and gives the right one.
Promise.allSettled([navigator.locks?.query()]).then(() => {
  // A second tab follows the first, or it would write stale progress over it.
  window.addEventListener("storage", (event) => event.key === storageKey && resume());
  resume();
});
