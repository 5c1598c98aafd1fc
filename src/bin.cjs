#!/usr/bin/env node
// `legate jobs` runs all day, in prompts and status bars. As one CommonJS file it starts a third faster than modules do.
const started = ['jobs', 'list', 'status'].includes(process.argv[2])
  ? require('./jobs.js').runJobs(process.argv)
  : import('./main.mjs');

// If Node runs out of work in the middle of a command, that must not pass for success.
const unfinished = () => {
  process.exitCode ??= 2;
};
process.once('beforeExit', unfinished);
started.then(() => process.off('beforeExit', unfinished));
