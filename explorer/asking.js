// Talking to the server.

/** GET `path`, or POST `body` to it. A refusal is thrown with the server's own message. */
export async function ask(path, body, signal) {
  const posting = body && {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  const response = await fetch(path, { ...posting, signal }).catch(() => {
    throw new Error("The server has stopped. Run tollway explore again, and open its address.");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new Error(error ? `Error: ${error}` : "The server failed. The terminal says why.");
}

export const askJson = async (...request) => (await ask(...request)).json();

/**
 * Keeps one mechanism's outcome up with the bids. One request is out at a time, and the next is
 * for the bids as they are by then, so the moves in between are never solved.
 *
 * `outcome` and `story` are the newest that are known, and `error` is why there are none.
 */
export class Follower {
  outcome = null;
  story = null;
  error = null;
  busySince = null;
  #asker = crypto.randomUUID();
  #wanted = null;
  #request = null;

  constructor(onChange) {
    this.onChange = onChange;
  }

  /** `setting` names the mechanism and the market; `subject`, all else but the firm's own bid. */
  follow(question, setting, subject) {
    if (setting !== this.#wanted?.setting) this.stop();
    if (subject !== this.#wanted?.subject) this.story = null;
    this.#wanted = { question, setting, subject };
    if (!this.#request) this.#catchUp();
  }

  stop() {
    this.#request?.abort();
    this.outcome = this.story = this.error = this.busySince = this.#wanted = this.#request = null;
  }

  async #catchUp() {
    const { signal } = (this.#request = new AbortController());
    this.busySince = performance.now();
    for (let shown = null; this.#request;) {
      const asked = this.#wanted;
      // A new story may take far longer than the outcome, so the roads go first.
      const picked = this.story || shown === asked ? asked.question.picked : null;
      const question = { ...asked.question, picked, asker: this.#asker };
      const answer = await askJson("clear", question, signal).catch((error) => ({ error }));
      if (signal.aborted) return;
      this.error = answer.error?.message ?? null;
      if (!answer.error) this.outcome = { ...answer, bids: question.bids };
      else if (shown !== asked) this.outcome = null;
      this.story = (asked.subject === this.#wanted.subject && answer.story) || null;
      shown = asked;
      this.busySince = performance.now();
      if (asked === this.#wanted && (picked || answer.error)) this.#request = this.busySince = null;
      this.onChange();
    }
  }
}
