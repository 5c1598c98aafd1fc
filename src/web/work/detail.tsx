import type { ComponentChildren } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Live } from '../live.ts';
import { Loaded } from '../parts/states.tsx';
import { Text } from '../parts/text.tsx';

export interface DetailProps {
  id: string;
  /** Its own cards from “Needs you”, for screens too narrow to show both. */
  needs: ComponentChildren;
}

/** The pane beside the list. It takes the focus, so that the keyboard goes on from there. */
export function Detail<Data>({ live, children }: { live: Live<Data>; children: (data: Data) => ComponentChildren }) {
  const pane = useRef<HTMLElement>(null);
  useEffect(() => pane.current?.focus(), []);
  return (
    <section class="detail" aria-label="Details" tabIndex={-1} ref={pane}>
      <a class="close" href="#/" title="Close (Esc)">
        Close
      </a>
      <Loaded live={live}>{children}</Loaded>
    </section>
  );
}

export function Heading({ id, title, children }: { id: string; title: string; children: ComponentChildren }) {
  return (
    <header>
      <p>
        {children} <code class="quiet">{id}</code>
      </p>
      <h2>
        <Text>{title}</Text>
      </h2>
    </header>
  );
}

/** Those without a value are left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }) {
  return (
    <dl class="facts">
      {Object.entries(facts).map(([name, value]) =>
        value ? (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{typeof value === 'string' ? <Text>{value}</Text> : value}</dd>
          </div>
        ) : null,
      )}
    </dl>
  );
}

/** With `follows`, it stays at its end as that grows, unless the reader has scrolled up. */
export function Pane({ follows, children }: { follows?: boolean; children: ComponentChildren }) {
  return (
    <div class={follows ? 'pane follows' : 'pane'}>
      <div>{children}</div>
    </div>
  );
}
