"""How to reach a run from a browser, in words."""

from msgspec import Struct


class Invitation(Struct, frozen=True, kw_only=True):
    """The addresses hold the run's tokens, so they are shown and never recorded."""

    view_url: str
    phone_url: str | None
    fingerprint: str
    self_signed: bool
    loopback: bool
    chosen_for_user: bool
    other_addresses: list[str]

    @property
    def reach(self) -> str:
        if self.loopback:
            who = (
                "A phone cannot reach this address" if self.phone_url else "Only for this computer"
            )
            return f"{who}: for the network, use --listen 0.0.0.0:8443."
        words = "Use the same Wi-Fi as this computer."
        if self.chosen_for_user:
            words = f"Listening on the local network. {words}"
        if others := self.other_addresses[:3]:
            words += f" If no page opens, try --listen {' or '.join(f'{a}:0' for a in others)}."
        return words

    @property
    def certificate_advice(self) -> str:
        if not self.self_signed:
            return f"Your certificate's SHA-256 fingerprint is {self.fingerprint}."
        return (
            "The browser will warn that the connection is not private, because this computer "
            "made its own certificate. Choose Advanced or Show Details, and go on. Its SHA-256 "
            f"fingerprint must be {self.fingerprint}."
        )
