import { Deadlines } from '../../../src/platform/deadlines';
import { VirtualClock } from '../../../src/platform/memory/virtual-clock';

// Deadlines that fall close together share a timer, by chance. So they are counted one by one.
const { set } = Deadlines.prototype;
Deadlines.prototype.set = function (item, deadline) {
  this.clock.deadlines?.add(this);
  set.call(this, item, deadline);
};

export class CountingClock extends VirtualClock {
  /** Timers that have neither fired nor been cancelled. */
  pending = 0;
  deadlines = new Set();

  after(milliseconds, action) {
    let isPending = true;
    const end = () => {
      if (isPending) this.pending--;
      isPending = false;
    };
    this.pending++;
    const timer = super.after(milliseconds, () => {
      end();
      action();
    });
    return {
      cancel() {
        end();
        timer.cancel();
      },
    };
  }

  /** The fewest in a few looks, which leaves out the packets that are on their way. */
  standing() {
    const counts = [0, 1, 2, 3, 4, 5, 6, 7].map(() => {
      this.advance(137);
      return [...this.deadlines].reduce(
        (sum, { places, buckets }) => sum + places.size - buckets.size,
        this.pending,
      );
    });
    return Math.min(...counts);
  }
}
