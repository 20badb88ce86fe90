// Loaded ahead of the real worklet in an OfflineAudioContext. It hands each message over at its
// frame, and makes the wall clock follow the frames, but for the jumps that the script names.

const register = globalThis.registerProcessor;
let jumpedS = 0;
Date.now = () => 1000 * (currentFrame / sampleRate + jumpedS);

globalThis.registerProcessor = (name, Real) =>
  register(
    name,
    class extends Real {
      constructor({ processorOptions }) {
        super();
        this.script = processorOptions.reverse();
        this.connect();
      }

      connect() {
        this.cues = { close() {}, postMessage: (receipt) => this.port.postMessage(receipt) };
        this.port.onmessage({ data: { cues: this.cues } });
      }

      process(inputs, outputs) {
        while (this.script.length && this.script.at(-1)[0] <= currentFrame) {
          const [, kind, data] = this.script.pop();
          if (kind === "post") this.cues.onmessage?.({ data });
          if (kind === "order") this.port.onmessage({ data });
          if (kind === "connect") this.connect();
          if (kind === "jump") jumpedS += data;
        }
        return super.process(inputs, outputs);
      }
    },
  );
