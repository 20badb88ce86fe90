"""The doctor command."""

import math
import time
from contextlib import closing
from typing import TYPE_CHECKING

import click

from biofeedback.cli.common import audio_device_option, say, settings_options, source_options
from biofeedback.errors import BiofeedbackError

if TYPE_CHECKING:
    from biofeedback.runtime.sources import SourceSpec
    from biofeedback.settings import Settings
    from biofeedback.sound.status import AudioStatus
    from biofeedback.workflows.checkup import Delay


class _Findings:
    def __init__(self) -> None:
        self.problems = 0

    def fine(self, text: str) -> None:
        click.echo(f"ok       {text}")

    def note(self, text: str) -> None:
        click.echo(f"note     {text}")

    def problem(self, text: str) -> None:
        self.problems += 1
        click.echo(f"PROBLEM  {text}")


@click.command()
@source_options
@audio_device_option
@settings_options
@click.option(
    "--duration",
    type=click.FloatRange(1, 60),
    default=5.0,
    metavar="SECONDS",
    help="Listen to the sensors for this long.",
)
def doctor(
    sources: tuple[str, ...],
    kit: str | None,
    audio_device: str | None,
    preset: str | None,
    overrides: dict[str, str],
    duration: float,
) -> None:
    """Check the audio, Bluetooth and sensors, and add up the lag.

    Keep the sensors still meanwhile. The exit status is 1 if there is a problem.
    """
    from biofeedback.presets import chosen_values
    from biofeedback.runtime.sources import parse_source
    from biofeedback.settings import Settings
    from biofeedback.workflows.equipment import choose_equipment

    settings = Settings().changed(chosen_values(preset, overrides))
    setup = choose_equipment(sources, kit, audio_device)
    specs = [parse_source(text) for text in setup.sources]
    findings = _Findings()
    audio = _check_audio(findings, setup.audio_device)
    _check_bluetooth(findings)
    if specs:
        try:
            _check_links(findings, specs, duration, settings, audio)
        except BiofeedbackError as error:
            findings.problem(str(error))
    else:
        findings.note("No sensor was named. Add --source to check one and to see the lag.")
    raise SystemExit(int(findings.problems > 0))


def _check_audio(findings: _Findings, name: str | None) -> "AudioStatus | None":
    from biofeedback.runtime.live import NO_AUDIO
    from biofeedback.sound.mailbox import Mailbox
    from biofeedback.sound.output import AudioOutput
    from biofeedback.sound.status import bluetooth_warning

    if name == NO_AUDIO:
        findings.note("Audio: not checked.")
        return None
    try:
        with closing(AudioOutput(Mailbox(), name, lambda _: None)) as output:
            device = output.wait_until_open()
    except BiofeedbackError as error:
        findings.problem(f"Audio: {error}")
        return None
    findings.fine(
        f"Audio: {device.label!r} ({device.host_api}), stereo, {device.rate_hz:g} Hz, "
        f"{device.connection}."
    )
    if device.looks_like_bluetooth:
        findings.problem(bluetooth_warning(device))
    return output.status


def _check_bluetooth(findings: _Findings) -> None:
    from biofeedback.workflows.discovery import bluetooth_sensors

    try:
        findings.fine(f"Bluetooth: on. Sensors in reach: {len(bluetooth_sensors(2.0))}.")
    except BiofeedbackError as error:
        findings.note(f"{error} Only wireless sensors need it.")


def _check_links(
    findings: _Findings,
    specs: "list[SourceSpec]",
    seconds: float,
    settings: "Settings",
    audio: "AudioStatus | None",
) -> None:
    from biofeedback.engine.vitals import VitalSummary
    from biofeedback.runtime.probe import Probe
    from biofeedback.sample import TRUNK
    from biofeedback.workflows.checkup import check_link, latency_budget

    say(f"Listening for {seconds:g} s. Keep the sensors still.")
    samples = []
    with Probe(specs) as probe:
        while probe.now_s < seconds and not probe.ended:
            time.sleep(0.02)
            samples += probe.take()
            probe.statuses()
        statuses = {status.name: status for status in probe.statuses()}
    for notice in probe.notices.values():
        (findings.problem if notice.warning else findings.note)(notice.text)
    for kind, value in probe.vitals.items():
        findings.note(VitalSummary(kind, value).now_text())
    origins = probe.intake.origins
    for spec, source in zip(specs, probe.intake.sources, strict=True):
        if source not in probe.heard_from and all(o.source is not source for o in origins.values()):
            findings.problem(f"Nothing usable came from {spec}. Check that it is switched on.")
    for name, status in statuses.items():
        link, source = check_link(status, samples), origins[name].source
        loss = "unknown" if status.loss is None else f"{status.loss:.0%}"
        what = "a simulation" if source.simulated else source.description or "a recording"
        findings.fine(
            f"{name} ({what}): rate {status.rate_hz:.0f} Hz, loss {loss}, jitter "
            f"{status.jitter_s * 1000:.1f} ms, noise {link.noise:.3f} m/s², "
            f"gravity {link.gravity:.2f} m/s²."
        )
        for problem in link.problems():
            findings.problem(f"The {name} sensor {problem}")
    if TRUNK in statuses:
        delay_s = origins[TRUNK].source.link_delay_s
        _print_budget(latency_budget(statuses[TRUNK], delay_s, samples, settings, audio), audio)
        lag_ms = 1000 / (math.tau * settings.smoothing_hz)
        click.echo(f"Smoothing delays slow sway by up to {lag_ms:.0f} ms more.")


def _print_budget(parts: "list[Delay]", audio: "AudioStatus | None") -> None:
    click.echo("\nMean latency budget, from a sudden movement of the trunk to the ear:")
    for part in parts:
        delay = "unknown" if part.seconds is None else f"{part.seconds * 1000:.1f} ms"
        click.echo(f"  {part.part:32}{delay:>9}  {part.basis}")
    missing = [part.part.lower() for part in parts if part.seconds is None]
    total = ", without ".join(["In all", *(missing if audio else ["the audio"])])
    click.echo(f"  {total:32}{sum(part.seconds or 0 for part in parts) * 1000:6.1f} ms")
