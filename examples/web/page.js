// The button, and what the page shows.

import { Recogniser, loadModel } from "./recogniser.js";
import { askForMotion, listen } from "./sensors.js";

// A phone sends some 60 samples a second, so this long without one means that it sends none.
const SILENCE_MS = 3000;

// Older lines of the history are dropped, so that a page that stays open does not grow.
const MOST_LINES = 500;

const element = (id) => document.getElementById(id);
const say = (text) => (element("status").textContent = text);

function addMeter(name) {
  const label = document.createElement("label");
  label.append(name, document.createElement("meter"));
  element("probabilities").append(label);
}

function showStep({ activity, probabilities, isNovel }) {
  element("activity").textContent = activity;
  element("novel").classList.toggle("unseen", !isNovel);
  const isKnown = activity !== "unknown"; // A step with too few samples has no real probabilities.
  document.querySelectorAll("meter").forEach((meter, index) => (meter.value = isKnown ? probabilities[index] : 0));
}

function addToHistory(activity, hopSeconds) {
  const history = element("history");
  if (history.firstElementChild?.dataset.activity !== activity) history.prepend(document.createElement("li"));
  const line = history.firstElementChild;
  const steps = Number(line.dataset.steps ?? 0) + 1;
  Object.assign(line.dataset, { activity, steps });
  line.textContent = `${activity}, ${Math.round(steps * hopSeconds)} s`;
  if (history.children.length > MOST_LINES) history.lastElementChild.remove();
}

/** A phone sends no samples while its screen is off. Not every browser can keep it on. */
function keepScreenOn() {
  const request = () => navigator.wakeLock?.request().catch(() => null);
  let lock = request();
  const renew = () => document.hidden || (lock = request()); // The browser lets go of it when the page is hidden.
  document.addEventListener("visibilitychange", renew);
  return async () => {
    document.removeEventListener("visibilitychange", renew);
    (await lock)?.release();
  };
}

/** Listens until the returned function is called. */
function start(recogniser) {
  const sayAfterSilence = () => setTimeout(say, SILENCE_MS, "No motion is arriving. Open this page on a phone.");
  let silence = sayAfterSilence();
  const letScreenOff = keepScreenOn();
  const stopListening = listen((time, values) => {
    clearTimeout(silence);
    silence = sayAfterSilence();
    recogniser.add(time, values);
  });
  return () => {
    stopListening();
    clearTimeout(silence);
    letScreenOff();
    return recogniser.finish();
  };
}

async function main() {
  const model = await loadModel("model");
  const button = element("toggle");
  let stop = null;
  const recogniser = new Recogniser(model, {
    onStep(step) {
      showStep(step);
      if (stop) say("Listening.");
    },
    onFinal: (activity) => addToHistory(activity, model.manifest.steps.hop_s),
    onError: (error) => say(`The model failed: ${error.message}`),
  });

  async function toggle() {
    if (stop) {
      await stop();
      stop = null;
    } else {
      await askForMotion();
      stop = start(recogniser);
    }
    button.textContent = stop ? "Stop" : "Start";
    say(stop ? "Listening." : "Stopped.");
  }

  button.addEventListener("click", async () => {
    button.disabled = true; // A second tap while the phone asks would listen twice.
    await toggle().catch((error) => say(error.message));
    button.disabled = false;
  });
  model.manifest.classes.forEach(addMeter);
  button.disabled = false;
  say("Press Start, and put the phone in a pocket with its screen on.");
}

main().catch((error) => say(error.message));
