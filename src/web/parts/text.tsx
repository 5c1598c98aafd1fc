import { UNSEEN, visible } from '../../core/text.ts';

// biome-ignore lint/suspicious/noControlCharactersInRegex: they start with ESC
const TERMINAL_CODES = /\x1b\[[\d;?]*[a-zA-Z]/g;

/** Text that a child or a prompt wrote, with control and direction characters spelled out. */
export function Text({ children }: { children: string }) {
  // The pattern captures, so every second part is such a character.
  return <bdi>{children.split(UNSEEN).map((part, index) => (index % 2 ? <mark>{visible(part)}</mark> : part))}</bdi>;
}

/** A command that is to be judged: whole, and with its line breaks marked, so that none can pass for a wrap. */
export function Command({ children }: { children: string }) {
  return (
    <pre class="command">
      {children
        .split(/(\n)/)
        .map((part) => (part === '\n' ? <span class="newline">{part}</span> : <Text>{part}</Text>))}
    </pre>
  );
}

/** What a program printed, without the colour codes that were meant for a terminal. */
export function Output({ children }: { children: string }) {
  const plain = children
    .replace(TERMINAL_CODES, '')
    .replace(/\r+\n?/g, '\n')
    .trimEnd();
  if (!plain) return null;
  return (
    <pre class="output">
      <Text>{plain}</Text>
    </pre>
  );
}

export function Prose({ children }: { children: string }) {
  return (
    <p class="prose">
      <Text>{children.replaceAll('\r\n', '\n').trim()}</Text>
    </p>
  );
}
