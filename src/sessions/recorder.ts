import type { EventBody, Subject } from '../core/event.ts';
import { LIMITS } from '../core/limits.ts';
import type { Store } from '../store/store.ts';

/** So that a flood of tiny messages reaches the cap too. */
const MIN_COUNTED_BYTES = 1024;

/** Stores what one child process says, up to a cap. Decisions are stored elsewhere and never dropped. */
export class TranscriptRecorder {
  private bytes = 0;

  constructor(
    private readonly store: Store,
    private readonly subject: Subject,
  ) {}

  record(type: 'text' | 'output' | 'note', text: string): void {
    if (this.bytes > LIMITS.transcriptBytes || !/\S/.test(text)) return;
    this.bytes += Math.min(Math.max(text.length, MIN_COUNTED_BYTES), LIMITS.eventTextBytes);
    const note = `The transcript reached ${LIMITS.transcriptBytes / 2 ** 20} MB. Further output is left out; decisions and the result are still kept.`;
    const body: EventBody = this.bytes > LIMITS.transcriptBytes ? { type: 'note', text: note } : { type, text };
    this.store.db.commitUnsynced(() => this.store.events.append(this.subject, body));
  }
}
