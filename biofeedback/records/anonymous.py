"""Takes a name out of text and recordings. No measured value changes."""

import re
import unicodedata
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO

from msgspec.structs import replace

from biofeedback.engine.entries import Command, Corrected, Entry, Trial
from biofeedback.notices import Notice
from biofeedback.records import log
from biofeedback.records.usertext import folded
from biofeedback.sample import Sample

PLACEHOLDER = "[…]"
_LETTER = r"[^\W\d_]"
_BODY_PART = re.compile(r"(trunk|pelvis|thigh|calf|upper_arm|forearm)(_left|_right)?")
_ENTRIES_PER_BLOCK = 2000


class NameRemover:
    """Finds a name and each word of it, whatever their case and accents."""

    def __init__(self, name: str | None) -> None:
        whole = "".join(map(_plain, name or ""))
        words = [word for word in re.findall(f"{_LETTER}+", whole) if len(word) > 1 or _wide(word)]
        forms = sorted({whole, "".join(words), *words} - {""}, key=len, reverse=True)
        self._pattern = re.compile("|".join(map(_pattern, forms)) or "(?!)")

    def finds(self, text: str) -> bool:
        return bool(self._pattern.search("".join(map(_plain, text))))

    def text(self, text: str) -> str:
        origins = [index for index, letter in enumerate(text) for _ in _plain(letter)]
        origins.append(len(text))
        for match in reversed(list(self._pattern.finditer("".join(map(_plain, text))))):
            text = text[: origins[match.start()]] + PLACEHOLDER + text[origins[match.end()] :]
        return text

    def copy_recording(self, path: Path, out: IO[bytes]) -> None:
        """Sources keep only their kind: paths and device names often say whose they are."""
        reader = log.LogReader(path)
        header = reader.header
        addresses = [source.partition(":")[2].partition("#")[0] for source in header.sources]
        private = [text for text in (*addresses, str(Path.home())) if len(text) > 1]
        nodes: dict[str, str] = {}

        def node(name: str) -> str:
            if name not in nodes:
                telling = self.finds(name) and not _BODY_PART.fullmatch(name)
                nodes[name] = f"sensor{len(nodes) + 1}" if telling else name
            return nodes[name]

        def sentence(text: str) -> str:
            for part in private:
                text = text.replace(part, PLACEHOLDER)
            return self.text(text)

        def cleaned(entry: Entry) -> Entry:
            if isinstance(entry, Sample | Corrected):
                return replace(entry, node=node(entry.node))
            if isinstance(entry, Command):
                return replace(entry, text=sentence(entry.text))
            if isinstance(entry, Notice):
                return replace(entry, topic=sentence(entry.topic), text=sentence(entry.text))
            if isinstance(entry, Trial):
                return replace(entry, condition=self.text(entry.condition))
            return entry

        header = replace(
            header,
            sources=[self.text(source.partition(":")[0]) for source in header.sources],
            protocol=self.text(header.protocol),
            ratios=[(self.text(over), self.text(under)) for over, under in header.ratios],
        )
        out.write(log.opening(header, reader.version))
        entries = map(cleaned, reader.entries())
        while some := list(islice(entries, _ENTRIES_PER_BLOCK)):
            out.write(log.block(some))


@cache
def _plain(letter: str) -> str:
    parts = unicodedata.normalize("NFKD", folded(letter) or letter)
    return "".join(part for part in parts if not unicodedata.combining(part))


def _wide(word: str) -> bool:
    return unicodedata.east_asian_width(word[0]) == "W"


def _pattern(word: str) -> str:
    # A short word counts only on its own, or Li would be cut out of "limit".
    if len(word) > 3 or _wide(word):
        return re.escape(word)
    return f"(?<!{_LETTER}){re.escape(word)}(?!{_LETTER})"
