"""The one replay: inputs through the engine, as fast as it will go."""

from collections.abc import Collection, Iterable, Iterator

from biofeedback.engine import entries as e
from biofeedback.engine.cue import Signal
from biofeedback.engine.engine import Engine
from biofeedback.sample import Sample

_STRIDE_S = 60.0  # through a long gap, so that its updates do not pile up in memory


def replay(
    engine: Engine, entries: Iterable[e.Entry], pinned: Collection[str] = (), closing: bool = False
) -> Iterator[e.Entry]:
    """All that a recording of this run would hold. Outputs among `entries` are passed over.

    Changes to the `pinned` settings are left out. With `closing`, an End gets its signal.
    """
    outputs: list[e.Entry] = []
    engine.on_output = outputs.append
    end_s, ended = 0.0, False
    for entry in entries:
        due_s = entry.time_s
        if type(entry) is Sample:  # nearly all are, so they are spared the other questions
            due_s = due_s if entry.arrived_s is None else entry.arrived_s
        elif not isinstance(entry, e.Input):
            if isinstance(entry, e.Update | e.End):
                end_s, ended = entry.time_s, isinstance(entry, e.End)
            continue
        elif isinstance(entry, e.Change):
            entry = e.Change(
                entry.time_s, {k: v for k, v in entry.values.items() if k not in pinned}
            )
        if due_s > engine.now_s and due_s > engine.next_due_s:
            while due_s > engine.next_due_s + _STRIDE_S:
                engine.advance(engine.next_due_s + _STRIDE_S)
                yield from outputs
                outputs.clear()
            engine.advance(due_s)
        earlier = len(outputs)
        engine.feed(entry)
        if outputs:
            outputs.insert(earlier, entry)
            yield from outputs
            outputs.clear()
        else:
            yield entry
    engine.finish(max(end_s, engine.now_s))
    finished = e.Signalled(engine.now_s, Signal.FINISHED)
    yield from (output for output in outputs if output != finished or (closing and ended))
    if ended:
        yield e.End(engine.now_s)
