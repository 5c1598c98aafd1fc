import { posix } from 'node:path';
import type { ShellOutcome } from '../../shell/state.ts';
import { hold, holdByName, pathsOf, reach } from '../call.ts';
import { checkMentions } from '../mentions.ts';
import type { Parsed, Program, ProgramCall, ProgramTable } from '../program.ts';
import { checkActionWord, packageScripts, runScript } from '../scripts.ts';
import { isEveryday, whyHeld } from '../task-names.ts';

const OWN_PACKAGES = /^(app|src|lib|tests?|scripts|tools|examples|benchmarks)$/;

/** `npx` and its like, which download whatever the project has not installed. */
export function runsPackage(tools: ProgramTable) {
  return (call: ProgramCall, { operands }: Parsed): ShellOutcome | undefined => {
    const [name = '', ...args] = operands;
    if (tools.has(name) || name === 'node') return call.run(operands, call.state, call.input);
    const path = `${call.inquiry.folders.root}/node_modules/.bin/${name}`;
    if (/^\w[\w.-]*$/.test(name) && call.inquiry.disk.stat(path))
      return call.run([path, ...args], call.state, call.input);
    hold(call, 'installs', name);
    return call.run([name.replace(/(?<=.)@.*$/s, ''), ...args], call.state, call.input);
  };
}

/** `yarn NAME`: a script or an installed tool, unless it is one of the package manager's own commands. */
export function runsScriptOrTool(tools: ProgramTable, script: Program) {
  return (call: ProgramCall, { operands }: Parsed): ShellOutcome | undefined => {
    const [name = ''] = operands;
    const isScript = call.state.cwds.every((cwd) => packageScripts(call, cwd).has(name));
    if (!isScript && (tools.has(name) || name === 'node' || name === 'legate')) {
      return call.run(operands, call.state, call.input);
    }
    if (!isScript && !isEveryday(name) && !name.includes(':')) holdByName(call, whyHeld(name) ?? 'unknown', name);
    return call.run([call.name, ...operands], call.state, call.input, script);
  };
}

/** `yarn run NAME` and `bun run NAME`, which fall back on a file or a program where there is no such script. */
export function runsScriptOrProgram(script: Program) {
  return (call: ProgramCall, parsed: Parsed): ShellOutcome | undefined => {
    const [name = ''] = parsed.operands;
    const isScript = isEveryday(name) || call.state.cwds.every((cwd) => packageScripts(call, cwd).has(name));
    if (/^-$|\/|\.[cm]?[jt]sx?$/.test(name)) return runScript(call, parsed);
    if (!isScript && call.find(name)) return call.run(parsed.operands, call.state, call.input);
    return call.run([call.name, ...parsed.operands], call.state, call.input, script);
  };
}

/** `uv run NAME` and its like: a program, an entry point of the project, or a script that its config names. */
export function runInEnvironment(call: ProgramCall, { operands }: Parsed): ShellOutcome | undefined {
  const [name = '', ...args] = operands;
  const { disk, folders } = call.inquiry;
  const path = `${folders.root}/.venv/bin/${name}`;
  if (call.find(name) || !/^\w[\w:-]*$/.test(name)) return call.run(operands, call.state, call.input);
  if (disk.stat(path)) return call.run([path, ...args], call.state, call.input);
  // Hatch's `test:NAME` runs any program in the environment called test.
  const last = name.slice(name.lastIndexOf(':') + 1);
  if (!isEveryday(last) || whyHeld(name)) return call.run([last, ...args], call.state, call.input);
  return call.run(operands, call.state, call.input, { runs: true, operands: ['order'] });
}

/** `python -m NAME`: a tool that the tables know, or the project's own code. */
export function runsModule(modules: ProgramTable) {
  return (call: ProgramCall, { operands }: Parsed): ShellOutcome | undefined => {
    const [name = '', ...args] = operands;
    const known = modules.get(name) ?? (call.find(name)?.hold || name === 'legate' ? call.find(name) : undefined);
    call.inquiry.hasEffects = true;
    if (known) return call.run(operands, call.state, call.input, known);
    const [top = ''] = name.split('.');
    const isOnDisk = [top, `${top}.py`, `src/${top}`].some((path) =>
      pathsOf(call, path).every((each) => call.inquiry.disk.stat(each)),
    );
    const isOwn = isOnDisk || OWN_PACKAGES.test(top) || top === posix.basename(call.inquiry.folders.root);
    const why = isOwn && /^\w[\w.]*$/.test(name) ? whyHeld(`${name.split('.').at(-1)}.py`) : 'unknown';
    if (why) holdByName(call, why, `-m ${name}`);
    reach(call, '.', 'list');
    checkMentions(call, args);
    for (const word of args) checkActionWord(call, word);
    return undefined;
  };
}
