"""The step to which a sensor rounds its acceleration, judged from its past readings alone."""

from bisect import bisect_left

from biofeedback.sample import Vector

BROWSER_STEP = 0.1  # m/s², from the W3C's device motion standard
_BROWSER_TOLERANCE = 1e-5  # covers float32 up to 16 g
_BROWSER_SAMPLES = 5
# m/s². Below this is fine data; above it, a square wave and not a converter.
_FINEST, _COARSEST = 0.002, 0.35
_CHANGES_TO_JUDGE = 30
_TOLERANCE = 0.1  # of a step: converter counts are often printed with few decimals
_LONGEST_JUMP = 4.5  # steps; longer jumps multiply the error of the step itself


class Resolution:
    """Feed it raw acceleration: a Correction takes readings off their grid.

    step: m/s², or 0 while the data is fine or too little is known.
    """

    def __init__(self) -> None:
        self.step = 0.0
        self._browser_like, self._count = True, 0
        self._last: Vector | None = None
        self._changes: list[float] = []

    def add(self, acc: Vector) -> None:
        last, self._last = self._last, acc
        if self._browser_like:
            # This grid is known beforehand, so even a sensor that never moves shows it.
            self._count += 1
            self._browser_like = all(_on_browser_grid(value) for value in acc)
            known = self._browser_like and self._count >= _BROWSER_SAMPLES
            self.step = BROWSER_STEP if known else 0.0
        elif last is not None:
            changes = acc[0] - last[0], acc[1] - last[1], acc[2] - last[2]
            self._changes += changes if 0.0 not in changes else filter(None, changes)
            if len(self._changes) >= _CHANGES_TO_JUDGE:
                self.step = self._judge(self._changes)
                self._changes = []

    def _judge(self, changes: list[float]) -> float:
        sizes = sorted(map(abs, changes))
        if self.step and _fit(sizes, self.step):
            return self.step  # fast movement has no single steps, so the known step is kept
        smallest = sizes[0]
        if not _FINEST <= smallest <= _COARSEST:
            return 0.0
        singles = sizes[: bisect_left(sizes, 1.5 * smallest)]
        # Rounding flickers both ways. A steady ramp has equal changes too, but all one way.
        if len(singles) < len(changes) / 4 or not _flickers(changes, smallest):
            return 0.0
        step = sum(singles) / len(singles)
        return step if _fit(sizes, step) else 0.0


def _on_browser_grid(value: float) -> bool:
    return abs((value + BROWSER_STEP / 2) % BROWSER_STEP - BROWSER_STEP / 2) < _BROWSER_TOLERANCE


def _flickers(changes: list[float], step: float) -> bool:
    return min(changes) < -step / 2 and max(changes) > step / 2


def _fit(sizes: list[float], step: float) -> bool:
    counts = (size / step for size in sizes)
    return all(abs(n - max(1, round(n))) < _TOLERANCE for n in counts if n < _LONGEST_JUMP)
