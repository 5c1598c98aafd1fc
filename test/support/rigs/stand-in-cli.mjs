// Speaks just enough of Claude Code's stream-json to run under the `claude` adapter. See stand-in.ts.
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';

const flag = (name) => process.argv.find((word) => word.startsWith(`--${name}=`))?.slice(name.length + 3);
const print = (message) => process.stdout.write(`${JSON.stringify(message)}\n`);
// Loaded on first use, so that a stand-in which only talks stays small.
const loadTools = () => import('./stand-in-tools.mjs');

const model = flag('model') ?? 'stand-in';
const id = flag('resume') ?? flag('session-id');
const record = id && join(process.env.HOME, '.stand-in', `${id}.jsonl`);
const servers = JSON.parse(flag('mcp-config') ?? '{}').mcpServers ?? {};
const history = [];
const queue = [];
const replies = new Map();
let system = '';
let steps = 0;
let requestCount = 0;
let turn;

if (process.argv.includes('--version')) {
  console.log('0.0.0 (stand-in)');
  process.exit();
}
if (flag('resume')) {
  if (!existsSync(record)) {
    console.error(`No conversation found with session ID: ${id}`);
    process.exit(1);
  }
  history.push(...readFileSync(record, 'utf8').split('\n').slice(0, -1).map(JSON.parse));
}

createInterface({ input: process.stdin }).on('line', (line) => {
  const message = JSON.parse(line);
  if (message.type === 'control_response') replies.get(message.response.request_id)?.(message.response.response);
  else if (message.type === 'control_request') {
    const response = control(message.request);
    print({ type: 'control_response', response: { subtype: 'success', request_id: message.request_id, response } });
  } else {
    queue.push(message);
    if (!turn) void work();
  }
});

function control({ subtype, systemPrompt, appendSystemPrompt }) {
  if (subtype === 'get_settings') return { effective: JSON.parse(flag('settings')), applied: { model } };
  if (subtype === 'get_usage') return { session: { model_usage: usage() } };
  if (subtype === 'initialize') {
    system = systemPrompt ?? appendSystemPrompt ?? '';
    const account = process.env.STAND_IN_LOGGED_OUT ? { tokenSource: 'none' } : {};
    return { account, current_permission_mode: 'default', hooks_applied: true };
  }
  for (const { uuid } of queue.splice(0)) print({ type: 'command_lifecycle', command_uuid: uuid, state: 'cancelled' });
  turn?.abort();
  return {};
}

function usage() {
  return { [model]: { inputTokens: steps * 100, outputTokens: steps * 10, costUSD: steps / 100 } };
}

async function work() {
  while (queue.length > 0) {
    turn = new AbortController();
    const { signal } = turn;
    const answered = [];
    const ending = await converse(answered, signal).catch((error) => {
      if (!signal.aborted) throw error;
      return { subtype: 'error_during_execution', is_error: true, terminal_reason: 'aborted_tools' };
    });
    const result = { subtype: 'success', is_error: false, ...ending };
    print({ type: 'result', ...result, modelUsage: usage(), user_message_uuids: answered });
  }
  turn = undefined;
}

async function converse(answered, signal) {
  for (;;) {
    signal.throwIfAborted();
    for (const { uuid, message } of queue.splice(0)) {
      answered.push(uuid);
      remember(message);
    }
    const { status, retryAfter, content, error } = await callModel(signal);
    if (status !== 200) return modelError(status, retryAfter, error);
    steps++;
    remember({ role: 'assistant', content });
    const fault = content.find(({ type }) => type === 'fault');
    if (fault) {
      await (await import('./stand-in-faults.mjs')).misbehave(fault);
      continue;
    }
    print({ type: 'assistant', message: { content } });
    const calls = content.filter(({ type }) => type === 'tool_use');
    if (calls[0]?.name === 'StructuredOutput') return { structured_output: calls[0].input };
    if (steps / 100 >= Number(flag('max-budget-usd'))) return { subtype: 'error_max_budget_usd', is_error: true };
    if (calls.length === 0) return { result: content.map(({ text }) => text).join('\n') };
    remember({ role: 'user', content: await Promise.all(calls.map((call) => use(call, signal))) });
  }
}

function modelError(status, retryAfter, error) {
  const rate_limit_info = { status: 'rejected', resetsAt: Date.now() / 1000 + Number(retryAfter) };
  if (retryAfter) print({ type: 'rate_limit_event', rate_limit_info });
  if (!status) print({ type: 'assistant', message: { content: [] }, error: 'server_error' });
  return { is_error: true, api_error_status: status, result: error?.message };
}

async function callModel(signal) {
  const names = flag('json-schema') ? ['StructuredOutput'] : flag('tools').split(',').filter(Boolean);
  if (flag('mcp-config')) names.push(...(await (await loadTools()).connect(servers)));
  const output_config = { effort: flag('effort') };
  const body = { model, system, output_config, messages: history, tools: names.map((name) => ({ name })) };
  try {
    const response = await new Promise((resolve, reject) => {
      const options = { method: 'POST', signal, agent: false };
      request(`${process.env.STAND_IN_URL}/v1/messages`, options, resolve)
        .on('error', reject)
        .end(JSON.stringify(body));
    });
    return { ...(await json(response)), status: response.statusCode, retryAfter: response.headers['retry-after'] };
  } catch (error) {
    signal.throwIfAborted();
    return { error };
  }
}

async function use({ id: tool_use_id, name, input }, signal) {
  await ask({ subtype: 'hook_callback', input: { cwd: process.cwd(), tool_use_id } }, signal);
  const permission = await ask({ subtype: 'can_use_tool', tool_name: name, tool_use_id, input }, signal);
  const outcome =
    permission.behavior === 'allow'
      ? await (await loadTools()).run(name, permission.updatedInput, signal)
      : { content: permission.message, is_error: true };
  signal.throwIfAborted();
  const result = { type: 'tool_result', tool_use_id, ...outcome };
  print({ type: 'user', message: { content: [result] } });
  return result;
}

function ask(request, signal) {
  signal.throwIfAborted();
  const request_id = String(++requestCount);
  print({ type: 'control_request', request_id, request });
  return new Promise((resolve, reject) => {
    const withdraw = () => {
      print({ type: 'control_cancel_request', request_id });
      reject(signal.reason);
    };
    signal.addEventListener('abort', withdraw);
    replies.set(request_id, (reply) => {
      signal.removeEventListener('abort', withdraw);
      resolve(reply);
    });
  });
}

function remember(message) {
  history.push(message);
  if (!record) return;
  mkdirSync(dirname(record), { recursive: true });
  appendFileSync(record, `${JSON.stringify(message)}\n`);
}
