// The questions page. People's text is only ever set as text or as a value, never as markup.
"use strict";

/** A tap is over within this time. */
const TAP_MS = 300;

const page = document.body.dataset;
const cards = [...document.querySelectorAll(".question")];
const earlier = JSON.parse(page.earlier);
const answers = new Map();
const byId = (id) => document.getElementById(id);

// Keeping answers

/** A browser may deny storage to a local file. The page then works until it is closed, and says so. */
function withStorage(use) {
  try {
    use(window.localStorage);
  } catch {
    byId("unsaved").hidden = false;
  }
}

function restore() {
  withStorage((storage) => {
    for (const card of cards) answers.set(card, storage.getItem(card.dataset.key) || "");
  });
  show();
}

/** An empty activity takes the answer back. */
function answer(card, activity) {
  answers.set(card, activity);
  withStorage((storage) => {
    if (activity) storage.setItem(card.dataset.key, activity);
    else storage.removeItem(card.dataset.key);
  });
  show();
}

// Showing them

const answeredCards = () => cards.filter((card) => answers.get(card));
const choicesOf = (card) => [...card.querySelectorAll(".choices button")];

/** An activity that was typed once is a tap away in the questions after it. */
function offer(card, activity) {
  if (choicesOf(card).some((button) => button.value === activity)) return;
  const button = document.createElement("button");
  button.type = "button";
  button.value = button.textContent = activity;
  card.querySelector(".shrug").before(button);
}

function show() {
  const given = new Set(earlier.map((row) => row.activity));
  for (const card of cards) {
    const activity = answers.get(card);
    if (activity) given.add(activity);
    for (const name of given) offer(card, name);
    for (const button of choicesOf(card)) button.setAttribute("aria-pressed", button.value === activity);
    card.classList.toggle("answered", Boolean(activity));
  }
  const count = answeredCards().length;
  byId("count").textContent = `${count} of ${cards.length} answered`;
  document.querySelector("progress").value = count;
  byId("download").disabled = count + earlier.length === 0;
}

// Handing them over

/** Text that a spreadsheet would run as a formula gets a leading apostrophe, as in harnet's own tables. */
function cell(text) {
  const safe = /^(\s*[=+\-@]|\t)/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function download() {
  const fresh = answeredCards().map((card) => ({ ...card.dataset, activity: answers.get(card) }));
  const lines = [...earlier, ...fresh].map((row) => [page.person, row.start, row.end, row.activity].map(cell).join(","));
  const table = ["person,start,end,activity", ...lines, ""].join("\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([table], { type: "text/csv;charset=utf-8" }));
  link.download = page.download;
  link.click();
}

// Taps

function takeTyped(card) {
  const input = card.querySelector("input");
  const activity = input.value.trim().replace(/\s+/g, " ").toLowerCase();
  input.value = "";
  if (activity) answer(card, activity);
}

for (const card of cards) {
  card.querySelector(".choices").addEventListener("click", (event) => {
    const button = event.target.closest("button");
    if (!button) return;
    card.querySelector("input").value = "";
    answer(card, button.value === answers.get(card) ? "" : button.value);
  });
  card.querySelector("form").addEventListener("submit", (event) => {
    event.preventDefault();
    takeTyped(card);
    document.activeElement.blur(); // Puts a phone's keyboard away.
  });
  // Text that is left without OK is an answer too. Its button comes later, or it would shift what is being tapped.
  card.querySelector("input").addEventListener("change", () => setTimeout(takeTyped, TAP_MS, card));
  card.querySelector("input").addEventListener("input", () => (byId("download").disabled = false));
}

byId("download").addEventListener("click", () => {
  cards.forEach(takeTyped);
  download();
});
byId("forget").addEventListener("click", () => {
  if (confirm("Clear your answers to these questions? A file that you downloaded stays.")) {
    for (const card of answeredCards()) answer(card, "");
  }
});
window.addEventListener("storage", restore); // The same page in another tab.
restore();
