/** Starts the id of a call that the plugin relays. */
export const RELAYED = 'sub-agent:';

/**
 * The part of the plugin that holds a sub-agent's actions. OpenCode tells an ACP client nothing of them, and would wait
 * for ever on their requests. So the plugin reports them on OpenCode's own streams, as calls of the main session.
 */
export const SUB_AGENTS = String.raw`
const KINDS = { bash: 'execute', edit: 'edit', write: 'edit', apply_patch: 'edit', read: 'read', grep: 'search', glob: 'search', webfetch: 'fetch' };
const parents = new Map();
const awaited = new Map();
let answers;

const send = (session, method, params, id) => write({ id, method, params: { sessionId: parents.get(session), ...params } });
const idOf = (session, call) => '${RELAYED}' + session + ':' + call;

function checkTask({ sessionID }, args) {
  if (args.task_id && parents.get(args.task_id) !== sessionID) throw new Error('That task cannot be resumed. Start a new one.');
  // OpenCode would attach each file that the prompt names as @path, unasked. It leaves alone what is in backticks.
  args.prompt = args.prompt.replace(/(?<![\w\x60])@[\w./~-]*/g, '\x60$&\x60');
}

function relayCall({ tool, sessionID, callID }, args) {
  if (!parents.has(sessionID)) return;
  const locations = tool === 'read' ? [{ path: args.filePath }] : [];
  const call = { toolCallId: idOf(sessionID, callID), title: tool, kind: KINDS[tool] ?? 'other', rawInput: args, locations };
  send(sessionID, 'session/update', { update: { sessionUpdate: 'tool_call', status: 'in_progress', ...call } });
}

function relayEnd({ sessionID, callID, state: { status, output, error, metadata } }) {
  if (status !== 'completed' && status !== 'error') return;
  const update = {
    sessionUpdate: 'tool_call_update',
    toolCallId: idOf(sessionID, callID),
    status: status === 'error' ? 'failed' : status,
    content: [{ type: 'content', content: { type: 'text', text: output ?? error ?? '' } }],
    rawOutput: { metadata: { exit: metadata?.exit } },
  };
  send(sessionID, 'session/update', { update });
}

async function relayRequest(client, { id, sessionID, tool, permission, metadata }) {
  answers ??= createInterface({ input: process.stdin, terminal: false }).on('line', (line) => {
    if (!line.includes('${RELAYED}')) return;
    try {
      const { id, result } = JSON.parse(line);
      awaited.get(id)?.(result?.outcome?.optionId);
      awaited.delete(id);
    } catch {}
  });
  const edited = metadata.files?.flatMap((file) => [file.filePath, file.movePath]) ?? [metadata.filepath];
  const toolCall = {
    toolCallId: idOf(sessionID, tool?.callID ?? id),
    ...(permission === 'edit' && { rawInput: { diff: metadata.diff }, locations: edited.filter(Boolean).map((path) => ({ path })) }),
  };
  const options = [{ optionId: 'once', kind: 'allow_once', name: 'Allow once' }];
  const answer = await new Promise((resolve) => {
    awaited.set(idOf(sessionID, id), resolve);
    send(sessionID, 'session/request_permission', { toolCall, options }, idOf(sessionID, id));
  });
  const body = answer === 'once' ? { reply: 'once' } : { reply: 'reject', message: answer && JSON.stringify(answer) };
  await client._client.post({ url: '/permission/' + id + '/reply', body, headers: { 'Content-Type': 'application/json' } });
}

async function relayEvent(client, type, properties) {
  const { info, part } = properties;
  if (type === 'session.created' && info.parentID) parents.set(info.id, info.parentID);
  if (part?.type === 'tool' && parents.has(part.sessionID)) relayEnd(part);
  if (type === 'permission.asked' && parents.has(properties.sessionID)) await relayRequest(client, properties);
}
`;
