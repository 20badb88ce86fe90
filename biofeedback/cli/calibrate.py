"""The command that calibrates a sensor. A refusal leaves the stored calibration as it was."""

import click

from biofeedback.cli.common import say
from biofeedback.errors import InputError


@click.command()
@click.option(
    "--source", required=True, metavar="SOURCE", help="The sensor; see 'biofeedback scan'."
)
@click.option("--node", metavar="NODE", help="Which sensor, where the link has several.")
@click.option("--from", "recording", metavar="RECORDING", help="Take the poses from a recording.")
@click.option("--forget", is_flag=True, help="Remove this sensor's stored calibration.")
def calibrate(source: str, node: str | None, recording: str | None, forget: bool) -> None:
    """Calibrate a sensor's offsets and gains.

    Rest it on each side and in a few tilted poses, or turn it slowly through every direction.
    The result is stored for this device and used from then on.
    """
    from biofeedback.records.corrections import load_corrections, save_corrections
    from biofeedback.runtime.probe import Probe
    from biofeedback.runtime.sources import parse_source
    from biofeedback.sensors.correction import Correction
    from biofeedback.workflows.sensor_calibration import find_node, guided_poses, recorded_poses

    if forget and recording:
        raise InputError("--forget and --from do not go together. Give one of them.")
    spec = parse_source(source)
    if spec.kind in ("file", "sim"):
        raise InputError(
            "A calibration belongs to a device. Name it with --source, and a file with --from."
        )
    with Probe([spec], raw=True) as probe:
        node = find_node(probe, node)
        origin = probe.intake.origins[node]
        if not origin.source.device_id:
            raise InputError("This source has no lasting name, so it cannot keep a calibration.")
        device = origin.device_id
        if forget:
            stored = load_corrections()
            had_one = stored.pop(device, None)
            save_corrections(stored)
            click.echo(f"Forgot {device}." if had_one else f"{device} has no calibration.")
            return
        poses = recorded_poses(recording, node) if recording else guided_poses(probe, node, say)
    stored = load_corrections()
    try:
        stored[device], lines = poses.solve(stored.get(device, Correction()))
    except InputError as error:
        raise InputError(f"{error} Nothing was changed.") from error
    save_corrections(stored)
    click.echo("\n".join([*lines, f"Stored for {device}, and used from now on."]))
