// Loaded into a daemon before its own code. Each message from the test moves its clocks, and is then answered.
const real = { setTimeout, clearTimeout, wall: Date.now, steady: performance.now.bind(performance) };
const ahead = { wall: 0, steady: 0 };
const timers = new Map();

Date.now = () => real.wall() + ahead.wall;
performance.now = () => real.steady() + ahead.steady;

globalThis.setTimeout = (action, ms = 0, ...args) => {
  const fire = () => {
    clearTimeout(timer);
    action(...args);
  };
  const timer = real.setTimeout(fire, ms);
  timers.set(timer, { due: performance.now() + ms, fire });
  return timer;
};

globalThis.clearTimeout = (timer) => {
  timers.delete(timer);
  real.clearTimeout(timer);
};

function advance(ms) {
  ahead.wall += ms;
  ahead.steady += ms;
  for (const { due, fire } of timers.values()) if (due <= performance.now()) fire();
}

const MOVES = {
  /** Time goes by as usual. */
  pass(ms) {
    for (let passed = 0; passed < ms; passed += 1000) advance(1000);
  },
  /** The machine wakes, on a system whose timers count the time that it slept. */
  sleep: advance,
  /** Only the wall clock changes. */
  set(ms) {
    ahead.wall += ms;
  },
};

process.on('message', ({ move, ms }) => {
  MOVES[move](ms);
  process.send('moved');
});
