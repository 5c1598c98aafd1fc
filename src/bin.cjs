#!/usr/bin/env node
const [command, ...options] = process.argv.slice(2);

// Hosts start the server with every session, and status bars run `jobs` all day. One CommonJS file starts fastest.
function start() {
  if (command === 'mcp' && ['', '--sessions-only'].includes(options.join(' '))) {
    return require('./mcp.js').serveMcp({ sessionsOnly: options.length > 0 });
  }
  if (['jobs', 'list', 'status'].includes(command)) return require('./jobs.js').runJobs(process.argv);
  return import('./main.mjs');
}

// If Node runs out of work in the middle of a command, that must not pass for success.
const unfinished = () => {
  process.exitCode ??= 2;
};
process.once('beforeExit', unfinished);
start().then(() => process.off('beforeExit', unfinished));
