"""The phone's sessions as a patient's archive."""

import io
import zipfile
from datetime import datetime

import msgspec

from biofeedback.phone.diary import DiaryEntry
from biofeedback.records import archive as layout


class Outbox:
    """It lists every session, so one whose file never arrived still counts as done."""

    def __init__(self, diary: list[DiaryEntry], keys: list[str], now: datetime) -> None:
        sessions = msgspec.convert(msgspec.to_builtins(diary), list[layout.ArchivedSession])
        for session in sessions:
            session.recorded = False
        self._manifest = layout.Manifest(
            version=layout.FORMAT_VERSION,
            id=f"phone-{keys[0][:6]}",
            name=None,
            settings={},
            sessions=sessions,
            documents=[],
            keys=keys,
            home_until=now,
        )
        self._file = io.BytesIO()
        self._zip = zipfile.ZipFile(self._file, "w")

    def add(self, position: int, recording: bytes) -> None:
        self._zip.writestr(layout.recording_member(position), recording)
        self._manifest.sessions[position].recorded = True

    def close(self) -> bytes:
        with self._zip:
            self._zip.writestr(layout.MANIFEST, msgspec.json.encode(self._manifest))
        return self._file.getvalue()
