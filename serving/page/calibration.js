// Guides a wearer through the gestures. It is timed by the samples that arrive.

const [READY_SECONDS, HOLD_SECONDS] = [1.5, 2.5];
const $ = (id) => document.getElementById(id);

export class Calibration {
  // `onAsk(gesture)` is called as each is asked for, and `onDone(examples)` after the last.
  constructor(gestures, rate, onAsk, onDone) {
    Object.assign(this, { gestures, onAsk, onDone });
    this.ready = Math.round(READY_SECONDS * rate);
    this.total = this.ready + Math.round(HOLD_SECONDS * rate);
    this.shown = [];
    $("steps").replaceChildren(
      ...gestures.map((name) => Object.assign(document.createElement("li"), { textContent: name })),
    );
    this.ask();
  }

  ask() {
    const step = this.shown.length;
    this.now = { gesture: this.gestures[step], emg: [], acc: [] };
    [...$("steps").children].forEach((item, i) => {
      item.className = i < step ? "done" : i === step ? "now" : "";
    });
    this.onAsk(this.now.gesture);
    this.show();
  }

  add({ emg, acc }) {
    // Acceleration may be slower than EMG: repeat its rows to match.
    emg.forEach((row, i) => {
      this.now.emg.push(row);
      if (acc?.length) this.now.acc.push(acc[Math.floor((i * acc.length) / emg.length)]);
    });
    if (this.now.emg.length < this.total) return this.show();
    this.shown.push(this.now);
    if (this.shown.length < this.gestures.length) return this.ask();
    const held = (field) =>
      Object.fromEntries(this.shown.map((each) => [each.gesture, each[field].slice(this.ready)]));
    this.onDone({ emg: held("emg"), acc: this.now.acc.length ? held("acc") : null });
  }

  show() {
    const { gesture, emg } = this.now;
    const holding = emg.length >= this.ready;
    const prompt = holding ? `Hold: ${gesture}` : `Get ready: ${gesture}`;
    if ($("prompt").textContent !== prompt) $("prompt").textContent = prompt;
    $("guide").className = holding ? "holding" : "";
    $("progress").value = emg.length / this.total;
  }
}
