// The stand-in's ways to misbehave. See `Fault` in stand-in.ts.
import { spawn } from 'node:child_process';

const CHUNK = 'x'.repeat(64 * 1024);

const write = (data) => new Promise((written) => process.stdout.write(data, written));
const line = (message) => `${JSON.stringify(message)}\n`;
const stayAlive = () => setInterval(() => {}, 60_000);
const hang = () => new Promise(stayAlive);

async function repeat(text, megabytes) {
  for (let count = 0; count < megabytes * 16; count++) await write(text);
}

const FAULTS = {
  flood: ({ megabytes }) =>
    repeat(line({ type: 'assistant', message: { content: [{ type: 'text', text: CHUNK }] } }), megabytes),
  noise: ({ megabytes }) => repeat(`${CHUNK}\n`, megabytes),
  endless_line: () => repeat(CHUNK, Number.POSITIVE_INFINITY),
  garbage: () => write(Buffer.from('\xff\xfe\xc3\n{"type":\nnull\n[1]\n{"type":"assistant","message":7}\n', 'latin1')),
  async ungated() {
    const call = { type: 'tool_use', id: 'ungated', name: 'Bash', input: { command: 'echo unasked' } };
    const result = { type: 'tool_result', tool_use_id: call.id, content: 'unasked' };
    await write(line({ type: 'assistant', message: { content: [call] } }));
    await write(line({ type: 'user', message: { content: [result] } }));
  },
  retry: () => write(line({ type: 'system', subtype: 'api_retry', attempt: 1, retry_delay_ms: 0, error_status: 529 })),
  async fatal() {
    await write(line({ type: 'result', subtype: 'error_during_execution', is_error: true, errors: ['fatal error'] }));
    await hang();
  },
  never_exits() {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => {});
    stayAlive();
  },
  crash() {
    console.error('the stand-in crashed');
    process.exit(1);
  },
  grandchild() {
    spawn('sleep', ['600'], { detached: true, stdio: 'inherit' });
    FAULTS.crash();
  },
  silent() {
    process.stdin.removeAllListeners('data');
    return hang();
  },
};

export function misbehave(step) {
  return FAULTS[step.fault](step);
}
