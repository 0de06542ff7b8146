// All that an app does for a raw export: cut the samples into steps, copy them into a buffer, and carry the state.

// Time is counted in whole microseconds, so that the edges of steps do not drift.
const SECOND = 1e6;
const microseconds = (seconds) => Math.round(seconds * SECOND);

const EXPORT = "Run: harnet export model=ready:moves format=onnx raw=true out=model";

/** The export in a folder, and the runtime for it. */
export async function loadModel(folder) {
  const response = await fetch(`${folder}/manifest.json`);
  if (!response.ok) throw new Error(`There is no ${folder}/manifest.json. ${EXPORT}`);
  const manifest = await response.json();
  const readsSamples = manifest.inputs.some((input) => input.name === "accelerometer_count");
  if (manifest.format !== "onnx" || !readsSamples || manifest.steps.align !== "start") {
    throw new Error(`This page needs a raw ONNX export of a model of the phone's motion. ${EXPORT}`);
  }
  const ort = await import("./node_modules/onnxruntime-web/dist/ort.wasm.min.mjs").catch(() => {
    throw new Error("onnxruntime-web is missing. Run: npm install");
  });
  ort.env.wasm.numThreads = 1; // More would need special headers from the server, and this model does not need them.
  return { ort, manifest, session: await ort.InferenceSession.create(`${folder}/model.onnx`) };
}

/**
 * Takes accelerometer samples in order. For each step it calls `onStep({activity, probabilities, isNovel})` at once,
 * and `onFinal(activity)` when the rules have seen enough of what followed.
 */
export class Recogniser {
  #model;
  #listener;
  #samples = [];
  #start = null; // Of the next step.
  #state = null; // Null before the first call for an unbroken stretch of samples.
  #calls = 0;
  #queue = Promise.resolve(); // Each call needs the state of the one before.

  constructor(model, { onStep, onFinal, onError }) {
    this.#model = model;
    this.#listener = { onStep, onFinal, onError };
  }

  add(time, values) {
    const { steps, margin_s } = this.#model.manifest;
    const last = this.#samples.at(-1)?.time ?? -Infinity;
    if (time <= last) return;
    if (time - last > microseconds(steps.max_gap_s)) this.finish();
    this.#start ??= time;
    this.#samples.push({ time, values });
    while (time >= this.#start + microseconds(steps.window_s + margin_s)) this.#cutStep();
  }

  /** Ends a stretch of samples. Steps with no samples bring out the last final activities. */
  async finish() {
    if (this.#start === null) return;
    [this.#samples, this.#start] = [[], null];
    for (let waiting = this.#model.manifest.rule_delay_steps; waiting > 0; waiting--) {
      this.#enqueue(() => this.#call([]));
    }
    this.#enqueue(() => ([this.#state, this.#calls] = [null, 0]));
    await this.#queue;
  }

  #cutStep() {
    const { steps, margin_s } = this.#model.manifest;
    const [start, margin] = [this.#start, microseconds(margin_s)];
    const end = start + microseconds(steps.window_s);
    const rows = this.#samples
      .filter(({ time }) => time >= start - margin && time < end + margin)
      .map(({ time, values }) => [(time - start) / SECOND, ...values]);
    this.#enqueue(async () => this.#report(await this.#call(rows)));

    this.#start += microseconds(steps.hop_s);
    const newest = this.#samples.at(-1); // It stays, since it shows whether the next one follows a pause.
    this.#samples = this.#samples.filter((sample) => sample.time >= this.#start - margin || sample === newest);
  }

  async #call(rows) {
    const { ort, manifest, session } = this.#model;
    const inputs = {}; // Zeros are an absent stream, and a first state.
    for (const { name, shape } of manifest.inputs) {
      inputs[name] = new ort.Tensor("float32", new Float32Array(shape.reduce((a, b) => a * b)), shape);
    }
    const fitting = rows.slice(0, inputs.accelerometer.dims[1]);
    inputs.accelerometer.data.set(fitting.flat());
    inputs.accelerometer_count.data[0] = fitting.length;
    inputs.state = this.#state ?? inputs.state;

    const outputs = await session.run(inputs);
    this.#state = outputs.next_state;
    if (++this.#calls > manifest.rule_delay_steps) this.#listener.onFinal(this.#name(outputs.activity));
    return outputs;
  }

  #report(outputs) {
    this.#listener.onStep({
      activity: this.#name(outputs.provisional),
      probabilities: [...outputs.probabilities.data],
      isNovel: outputs.is_novel.data[0] > 0,
    });
  }

  #name(index) {
    return this.#model.manifest.classes[index.data[0]] ?? "unknown";
  }

  #enqueue(work) {
    this.#queue = this.#queue.then(work).catch(this.#listener.onError);
  }
}
