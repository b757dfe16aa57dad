/** The simulations' random choices. A seed always gives the same ones. */
export class Dice {
  constructor(private state) {
    this.state = Math.imul(state, 0x9e3779b1) >>> 0;
  }

  /** From 0 up to 1: a Weyl sequence, mixed so that neighboring seeds have nothing in common. */
  random() {
    this.state = (this.state + 0x9e3779b9) >>> 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }

  below = (count) => Math.floor(this.random() * count);
  chance = (probability) => this.random() < probability;
  pick = (items) => items[this.below(items.length)];
  some = (items, probability) => items.filter(() => this.chance(probability));
  shuffled = (items) =>
    items
      .map((item) => [this.random(), item])
      .sort(([one], [other]) => one - other)
      .map(([, item]) => item);
}
