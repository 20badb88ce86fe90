"""Chooses each node's channels. A node's acceleration always includes gravity."""

from dataclasses import dataclass

from biofeedback.errors import InputError
from biofeedback.importers import apps, names, scales
from biofeedback.importers.channels import ACCELERATIONS, ImuChannel
from biofeedback.importers.files import DataFile
from biofeedback.sample import GRAVITY


class GravityRemovedError(InputError):
    """The acceleration has no gravity in it, so it cannot give tilt."""


@dataclass
class Node:
    """`gravity`, if there, is to be added to `acc`."""

    name: str
    acc: ImuChannel
    gravity: ImuChannel | None = None
    gyr: ImuChannel | None = None
    mag: ImuChannel | None = None

    @property
    def channels(self) -> list[ImuChannel]:
        return [channel for channel in (self.acc, self.gravity, self.gyr, self.mag) if channel]


def make_node(
    name: str, channels: list[ImuChannel], beside: list[DataFile], notes: list[str]
) -> Node:
    """`beside` are the files among which an app's metadata may lie."""
    usable = sorted((c for c in channels if c.app is apps.TIDY or c.head), key=_preference)
    node = _with_gravity(name, [c for c in usable if c.kind in ACCELERATIONS], channels[0], notes)
    if node.acc.app is apps.SENSOR_LOGGER and _is_negated(node.acc, beside, notes):
        for channel in node.channels:
            channel.scale = -channel.scale
    gyr, mag = (next((c for c in usable if c.kind == kind), None) for kind in ("gyr", "mag"))
    if gyr and (scale := scales.rotation_scale(gyr, node.acc, notes)):
        node.gyr, gyr.scale = gyr, scale
    if mag and (scale := scales.field_scale(mag, notes)):
        node.mag, mag.scale = mag, scale
    notes += (
        f"The {c.kind} columns in {c.file} are left out, since they start without numbers."
        for c in channels
        if c not in usable
    )
    notes += filter(None, [node.acc.clock.note])
    return node


def _preference(channel: ImuChannel) -> tuple[bool, bool]:
    is_total = "total" in channel.words or channel.heading.words == ("gf",)
    return names.is_uncalibrated(channel.words), not is_total


def _with_gravity(
    name: str, channels: list[ImuChannel], first: ImuChannel, notes: list[str]
) -> Node:
    if not channels:
        raise InputError(
            f"{first.file} has no values of acceleration. Give the accelerometer's file or the "
            "whole export, or name the columns, as in --columns acc=ax:ay:az."
        )
    gravity = next((c for c in channels if c.kind == "gravity"), None)
    if gravity and (scale := scales.gravity_scale(gravity, notes)):
        gravity.scale = scale
    else:
        gravity = None
    for channel in channels:
        if channel.kind == "gravity":
            continue
        if scale := scales.gravity_scale(channel, notes):
            channel.scale = scale
            return Node(name, channel)
        if gravity:
            channel.scale = names.UNITS["acc"].get(channel.unit, gravity.scale)
            return Node(name, channel, gravity)
    if gravity:
        notes.append(f"{gravity.file} holds gravity alone: it shows tilt, but no other movement.")
        return Node(name, gravity)
    raise GravityRemovedError(
        f"{channels[0].file} has no gravity in it: gravity has been removed (linear "
        f"acceleration), so tilt cannot be measured. {channels[0].app.right_mode}"
    )


def _is_negated(acc: ImuChannel, beside: list[DataFile], notes: list[str]) -> bool:
    for file in beside:
        if file.stem.lower() == "metadata" and file.inner.parent == acc.file.inner.parent:
            return apps.sensor_logger_negates(file)
    in_g = acc.scale == GRAVITY  # which the app writes only on iOS, when not standardising
    notes.append(
        f"There is no Metadata.csv beside {acc.file}, so its signs are taken to be those of "
        f"{'iOS' if in_g else 'Android'}. If that is wrong, lean is mirrored; give the folder."
    )
    return in_g
