"""A sensor's own errors, and how they are taken out. The class is part of the stored formats."""

from msgspec import Struct

from biofeedback.motion.vectors import ZERO, dot, subtract
from biofeedback.sample import Sample, Vector

Matrix = tuple[Vector, Vector, Vector]
IDENTITY: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def _through(raw: Vector, offset: Vector, matrix: Matrix) -> Vector:
    centred = subtract(raw, offset)
    return dot(matrix[0], centred), dot(matrix[1], centred), dot(matrix[2], centred)


class Correction(Struct, frozen=True):
    """true = matrix x (raw - offset), in m/s², rad/s and µT."""

    acc_offset: Vector = ZERO
    acc_matrix: Matrix = IDENTITY
    gyr_offset: Vector = ZERO
    mag_offset: Vector = ZERO
    mag_matrix: Matrix = IDENTITY

    def apply(self, raw: Sample) -> Sample:
        return Sample(
            raw.node,
            raw.time_s,
            _through(raw.acc, self.acc_offset, self.acc_matrix),
            raw.gyr and subtract(raw.gyr, self.gyr_offset),
            raw.mag and _through(raw.mag, self.mag_offset, self.mag_matrix),
            raw.arrived_s,
        )
