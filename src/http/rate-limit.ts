const WINDOW_MS = 60_000;

/** Counts each client's requests over the last minute. */
export class RateLimit {
  private requests: { client: string; at: number }[] = [];

  /** Counts a request and gives 0, or gives the seconds until there is room for one. */
  take(client: string, perMinute: number, now = performance.now()): number {
    this.requests = this.requests.filter(({ at }) => at > now - WINDOW_MS);
    const blocking = this.requests.filter((request) => request.client === client).at(-perMinute);
    if (blocking) return Math.ceil((blocking.at + WINDOW_MS - now) / 1000);
    this.requests.push({ client, at: now });
    return 0;
  }
}
