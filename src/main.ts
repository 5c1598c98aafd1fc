// Each role loads only its own code, so the CLI starts fast.
const [command, option, ...rest] = process.argv.slice(2);

if (command === 'daemon' && option === 'run' && rest.length === 0) {
  const { runDaemon } = await import('./daemon/main.ts');
  await runDaemon();
} else if (command === 'daemon' && option === 'watchdog') {
  const { runWatchdog } = await import('./daemon/watchdog.ts');
  runWatchdog();
} else if (command === 'daemon' && option === 'keeper') {
  const { runKeeper } = await import('./tasks/command/keeper.ts');
  await runKeeper(rest.join(''));
} else {
  const { runCli } = await import('./cli/program.ts');
  await runCli(process.argv);
}
