// Runs a program with one text replaced in its input: a stand-in for a Codex version that understands Legate differently.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

const [from, to, program, ...args] = process.argv.slice(2);
const child = spawn(program, args, { stdio: ['pipe', 'inherit', 'inherit'] });
child.on('exit', (code) => process.exit(code ?? 1));
createInterface({ input: process.stdin })
  .on('line', (line) => child.stdin.write(`${line.replaceAll(from, to)}\n`))
  .on('close', () => child.stdin.end());
