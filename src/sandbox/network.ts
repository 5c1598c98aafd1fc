import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { Server as HttpServer } from 'node:http';
import { type AddressInfo, createServer, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Environment } from '../core/environment.ts';
import type { Child, Spawn } from '../system/spawn.ts';
import { localServices } from './domains.ts';
import { IS_LINUX, startFailure, systemProgram } from './requirements.ts';
import {
  canonicalizeHost,
  createHttpProxyServer,
  createResolvedAddressGuard,
  isValidHost,
  matchesDomainPatternWithPort,
  resolveParentProxy,
} from './runtime.ts';

interface NetworkRequest {
  /** Where the proxy listens for the namespace. No command can see it. */
  socketPath: string;
  env: Environment;
  spawn: Spawn;
  allowedDomains(): string[];
  onRefused(address: string): void;
  /** A connection that asked to speak another protocol than HTTP, with the name that it gave. */
  onUpgrade(name: string, socket: Socket): void;
}

/** Above the ports that Linux hands out by itself, and none that a project's tests are likely to want. */
const PROXY_PORT = 61128;

/**
 * The only way out of one sandbox: a proxy that lets listed domains through.
 * On Linux its commands also share a network namespace, so that one can call a server that another has started.
 */
export class Network {
  /** On macOS the proxy is on the machine's own loopback, where another sandbox could reach it. */
  readonly password = IS_LINUX ? undefined : randomUUID();
  private readonly proxy: HttpServer;
  private readonly bridge = createServer({ allowHalfOpen: true });
  private readonly sockets = new Set<Socket>();
  private readonly fromInside = new WeakSet<Duplex>();
  private readonly relays: Child[] = [];
  private readonly forwarded = new Map<string, Promise<unknown>>();
  private namespacePid?: string;

  constructor(private readonly request: NetworkRequest) {
    const { env } = request;
    const setting = (name: string) => env[name.toUpperCase()] ?? env[name];
    this.proxy = createHttpProxyServer({
      filter: (port, host, socket) => (!IS_LINUX || this.fromInside.has(socket)) && this.allows(host, port),
      // A listed name must not lead to this machine or to a cloud's metadata.
      lookupFor: (port) => createResolvedAddressGuard({ allowedDomains: request.allowedDomains() }).lookupFor(port),
      parentProxy: resolveParentProxy({
        http: setting('http_proxy'),
        https: setting('https_proxy'),
        noProxy: setting('no_proxy'),
      }),
      proxyAuthToken: this.password,
    });
    this.proxy.on('connection', (socket) => {
      this.sockets.add(socket);
      socket.on('error', () => {}).once('close', () => this.sockets.delete(socket));
    });
    this.proxy.on('upgrade', ({ headers }, socket) =>
      socket instanceof Socket ? request.onUpgrade(headers.upgrade ?? '', socket) : socket.destroy(),
    );
    this.bridge.on('connection', (socket) => {
      this.fromInside.add(socket);
      this.proxy.emit('connection', socket);
    });
  }

  /** The proxy's port as seen from outside the sandbox. */
  get hostPort(): number {
    return (this.proxy.address() as AddressInfo).port;
  }

  get insidePort(): number {
    return IS_LINUX ? PROXY_PORT : this.hostPort;
  }

  /** On macOS the library sets them. */
  variables(): Environment {
    const proxy = `http://127.0.0.1:${PROXY_PORT}`;
    const values = {
      http_proxy: proxy,
      https_proxy: proxy,
      all_proxy: proxy,
      no_proxy: 'localhost,127.0.0.1,::1,0.0.0.0',
    };
    const both = Object.entries(values).flatMap(([name, value]) => [
      [name, value],
      [name.toUpperCase(), value],
    ]);
    return IS_LINUX ? Object.fromEntries(both) : {};
  }

  async open(): Promise<void> {
    await once(this.proxy.listen(0, '127.0.0.1'), 'listening');
    if (!IS_LINUX) return;
    await once(this.bridge.listen(this.request.socketPath), 'listening');
    await this.enter();
  }

  /** The start of a command line that runs the rest in the namespace, with the listed local services reachable. */
  async enter(): Promise<string[]> {
    if (!IS_LINUX) return [];
    const newNamespace = [systemProgram('bwrap'), '--unshare-user', '--unshare-net', '--dev-bind', '/', '/', '--'];
    await this.listen('127.0.0.1', PROXY_PORT, `UNIX-CONNECT:${this.request.socketPath}`, newNamespace);
    const start = [
      systemProgram('nsenter'),
      `--target=${this.namespacePid}`,
      '--user',
      '--net',
      '--preserve-credentials',
      '--',
    ];
    await Promise.all(
      localServices(this.request.allowedDomains()).map(({ host, port }) => {
        const target = `PROXY:127.0.0.1:${host}:${port},proxyport=${PROXY_PORT}`;
        // A port below 1024 cannot be opened without privileges. It is still reachable through the proxy.
        return this.listen(host === 'localhost' ? '127.0.0.1' : host, port, target, start).catch(() => {});
      }),
    );
    return start;
  }

  async close(): Promise<void> {
    this.proxy.close();
    this.bridge.close();
    for (const socket of this.sockets) socket.destroy();
    await Promise.all(this.relays.map((relay) => relay.end()));
  }

  private allows(host: string, port: number): boolean {
    const name = (isValidHost(host) && canonicalizeHost(host)) || undefined;
    const matches = (domain: string) => name !== undefined && matchesDomainPatternWithPort(name, port, domain);
    if (this.request.allowedDomains().some(matches)) return true;
    this.request.onRefused(port === 80 || port === 443 ? (name ?? host) : `${name ?? host}:${port}`);
    return false;
  }

  private listen(host: string, port: number, target: string, start: string[]): Promise<unknown> {
    const address = `TCP4-LISTEN:${port},bind=${host},fork,reuseaddr,backlog=128`;
    const listening =
      this.forwarded.get(address) ?? this.startRelay([...start, systemProgram('socat'), '-d', '-d', address, target]);
    this.forwarded.set(address, listening);
    return listening;
  }

  private async startRelay(command: string[]): Promise<void> {
    const relay = this.request.spawn({ command, cwd: '/', env: {} });
    this.relays.push(relay);
    const listening = new Promise<string>((resolve) => {
      const look = () => {
        const pid = /socat\[(\d+)\] N listening on/.exec(relay.stderrTail())?.[1];
        if (!pid) return;
        relay.stderr.off('data', look);
        resolve(pid);
      };
      relay.stderr.on('data', look);
    });
    const pid = await Promise.race([listening, relay.exited.then(() => undefined)]);
    if (!pid) throw startFailure(relay.stderrTail());
    if (this.namespacePid) return;
    this.namespacePid = pid;
    // Should the namespace be lost, the next command gets a new one.
    void relay.exited.then(() => {
      this.namespacePid = undefined;
      this.forwarded.clear();
    });
  }
}
