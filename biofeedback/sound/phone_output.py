"""A phone as the audio output. The web server reads the mailbox, so no audio process is needed."""

from biofeedback.sound.status import AudioStatus, Device

ON_PHONE = Device("phone", "Web Audio", channels=2, rate_hz=0.0)
# With no receipt for a cue younger than this, the link counts as broken.
RECEIPT_LIMIT_S = 0.4


class PhoneOutput:
    """Takes the place of AudioOutput. The run itself waits for the phone."""

    status = AudioStatus(ON_PHONE, buffer_s=0.0)

    def wait_until_open(self) -> Device:
        return ON_PHONE

    def close(self) -> None:
        pass
