import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../core/errors.ts';
import type { StreamMessage } from '../http/stream-messages.ts';
import { get } from './api.ts';
import { shared } from './shared.ts';

export const connection = shared<'connecting' | 'live' | 'lost' | 'stopped'>('connecting');

/** Called with no message when anything may have changed. */
const listeners = new Set<(message?: StreamMessage) => void>();

const RECONNECT_MS = 1500;
/** A burst of events costs one request. */
const GATHER_MS = 150;

/** Keeps the stream open until the returned function is called. */
export function connect(token: string): () => void {
  let socket: WebSocket;
  let timer: number | undefined;
  const tell = (message?: StreamMessage) => {
    for (const listener of listeners) listener(message);
  };
  const refresh = () => {
    connection.set('live');
    tell();
  };
  const open = () => {
    socket = new WebSocket(
      `${location.origin.replace('http', 'ws')}/ws?${new URLSearchParams({ token, activity: 'true' })}`,
    );
    socket.onopen = refresh;
    socket.onmessage = ({ data }) => {
      const message: StreamMessage = JSON.parse(data);
      if (message.type === 'daemon_stopped') connection.set('stopped');
      else if (message.type === 'daemon_started') refresh();
      else tell(message);
    };
    socket.onclose = () => {
      connection.set('lost');
      // A socket does not say why it was refused.
      wakeServer();
      timer = window.setTimeout(open, RECONNECT_MS);
    };
  };
  // A phone that has slept may hold a socket that is dead and does not know it.
  const wake = () => !document.hidden && connection.get() === 'live' && tell();
  open();
  document.addEventListener('visibilitychange', wake);
  return () => {
    document.removeEventListener('visibilitychange', wake);
    clearTimeout(timer);
    socket.onclose = null;
    socket.close();
  };
}

/** Makes a request for its side effects: it starts the daemon, and signs the page out if its key is stale. */
export function wakeServer(): void {
  get('/api/health').catch(() => {});
}

export interface Live<Data> {
  data?: Data;
  error?: string;
  reload(): void;
}

export const isChange = ({ type }: StreamMessage) => type !== 'activity';

/** Loads now, whenever `key` changes, and again after a message that concerns it. */
export function useLive<Data>(
  key: string,
  load: (before?: Data) => Promise<Data>,
  concerns: (message: StreamMessage, data?: Data) => boolean = isChange,
): Live<Data> {
  const [live, setLive] = useState<Live<Data>>({ reload() {} });
  useEffect(() => {
    let data: Data | undefined;
    let [isLoading, isStale, isGone] = [false, false, false];
    const keep = (loaded: Data): undefined => {
      data = loaded;
    };
    const reload = async () => {
      isStale = true;
      // Any request would start the daemon again.
      const isWanted = () => isStale && !isGone && connection.get() !== 'stopped';
      if (isLoading) return;
      for (isLoading = true; isWanted(); await new Promise((resolve) => setTimeout(resolve, GATHER_MS))) {
        isStale = false;
        const error = await load(data).then(keep, messageOf);
        if (!isGone) setLive({ data, error, reload });
      }
      isLoading = false;
    };
    const listener = (message?: StreamMessage) => (!message || concerns(message, data)) && reload();
    listeners.add(listener);
    void reload();
    return () => {
      isGone = true;
      listeners.delete(listener);
    };
  }, [key]);
  return live;
}

/** Calls `action` every so often while `isOn`. */
export function useEvery(seconds: number, action: () => void, isOn = true): void {
  useEffect(() => {
    const timer = isOn ? setInterval(action, seconds * 1000) : undefined;
    return () => clearInterval(timer);
  }, [seconds, action, isOn]);
}
