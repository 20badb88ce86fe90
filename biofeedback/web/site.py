"""What the web server's process is started with."""

import socket
from pathlib import Path

from msgspec import Struct

from biofeedback.processes import Channel
from biofeedback.sound.mailbox import Mailbox


class Site(Struct, frozen=True, kw_only=True):
    """`phone_pipes` has each node that a phone may take, with the pipe for its samples."""

    listener: socket.socket
    certificate: Path
    key: Path | None
    view_token: str
    phone_token: str
    phone_pipes: dict[str, Channel]
    mailbox: Mailbox | None  # if a phone plays the sound
    patient_label: str | None
