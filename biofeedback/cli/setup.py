"""Commands for getting ready."""

import time
from collections.abc import Callable
from contextlib import closing

import click

from biofeedback.cli.common import audio_device_option, say, settings_options
from biofeedback.errors import InputError


@click.command()
@audio_device_option
@settings_options
def headphones(audio_device: str | None, preset: str | None, overrides: dict[str, str]) -> None:
    """Check that left is left and right is right."""
    from biofeedback.presets import chosen_values
    from biofeedback.settings import Settings
    from biofeedback.sound.examples import ExamplePlayer, beeps_in, silence

    settings = Settings().changed(chosen_values(preset, overrides))
    with closing(ExamplePlayer(audio_device)) as player:
        say(f"Playing on {player.open().name!r}.")
        for ear in ("left", "right"):
            say(f"Beeps in the {ear.upper()} ear only ...")
            for example, seconds in ((beeps_in(ear, settings), 2.0), (silence, 0.6)):
                player.play(example)
                time.sleep(seconds)
    say(
        "Wrong way round? Turn the headphones round, or add --set swap_ears=true if they are "
        "wired so.\nHeard in both ears? Turn off mono audio in the system's accessibility settings."
    )


def _list_configs(kind: str, describe: Callable[[str], str]) -> None:
    from biofeedback.presets import config_files

    names = config_files(kind)
    for name in names:
        try:
            description = describe(name)
        except InputError as error:
            description = f"Cannot be used. {error}"
        click.echo(f"{name:{max(map(len, names))}}  {description}")


@click.command()
def presets() -> None:
    """List the presets and whom they suit."""
    from biofeedback.presets import load_preset

    _list_configs("preset", lambda name: load_preset(name).description)


@click.command()
def protocols() -> None:
    """List the tests for run --protocol."""
    from biofeedback.runtime.protocol import load_protocol

    _list_configs("protocol", lambda name: load_protocol(name).description)
