// Plays a recording's parts in a loop, at the pace at which they were recorded.

export class Replay {
  constructor(recording) {
    Object.assign(this, recording);
    this.part = 0;
    this.row = 0;
    this.asked = null;
    this.clock = performance.now();
  }

  get label() {
    return this.parts[this.part].label;
  }

  get labels() {
    return [...new Set(this.parts.map(({ label }) => label))];
  }

  // Stand in for the wearer: keep making this gesture, or with null go on with the tour.
  perform(label) {
    if (label === this.asked) return;
    this.asked = label;
    const part = this.parts.findIndex((each) => each.label === label);
    if (label !== null && part >= 0) [this.part, this.row] = [part, 0];
  }

  // The samples that have come due. After a pause it does not try to catch up.
  take() {
    const now = performance.now();
    this.clock = Math.max(this.clock, now - 250);
    const { emg, acc } = this.parts[this.part];
    const due = Math.floor(((now - this.clock) * this.rate) / 1000);
    const [start, stop] = [this.row, Math.min(this.row + due, emg.length)];
    this.clock += ((stop - start) * 1000) / this.rate;
    this.row = stop % emg.length;
    if (stop === emg.length && this.asked === null) this.part = (this.part + 1) % this.parts.length;
    return { emg: emg.slice(start, stop), acc: acc?.slice(start, stop) };
  }
}
