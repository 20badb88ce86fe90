"""What a mode or a recording gets for whatever it leaves out, and the tags that are stored."""

from typing import get_args

import msgspec

from biofeedback.engine import entries as e
from biofeedback.engine.mode import Feedback
from biofeedback.engine.mode_info import ModeInfo
from biofeedback.engine.view import Bar, Headline, Target, View
from biofeedback.notices import Action
from biofeedback.settings import Setting, Settings


def test_a_mode_is_for_an_upright_wearer_with_a_trunk_sensor_unless_it_says_otherwise():
    info = ModeInfo(name="plain", title="Plain")
    assert (info.nodes, info.upright, info.needs_document) == (("trunk",), True, False)
    assert info.channels == info.events == info.figures == ()
    assert (info.tuning, info.actions) == (("volume_db",), (Action.RECALIBRATE,))
    assert info.default_settings() == Settings()


def test_a_modes_own_settings_begin_at_their_defaults():
    info = ModeInfo(name="own", title="Own", settings=(Setting("pace", "Pace", 2.0, highest=5),))
    assert (info.default_settings().mode, info.default_settings()["pace"]) == ("own", 2)


def test_feedback_that_names_nothing_is_silent():
    assert (Feedback().tone, Feedback().beats, Feedback().values) == (None, (), {})
    assert e.Update.silent(1, e.State.PAUSED, 400) == e.Update(
        1, "paused", 0, 0, "target", 400, 0, 0
    )


def test_a_view_finds_its_target_among_its_gauges():
    headline, target = Headline("WORDS"), Target((0, 0), 1, 2)
    assert View(headline, (Bar("Level", 1), target)).target is target
    assert View(headline).target is None
    assert (headline.sentence, headline.mood) == ("", "neutral")


def test_each_kind_of_entry_keeps_its_tag():
    tags = {kind.__struct_config__.tag: kind.__name__ for kind in get_args(e.Entry)}
    assert " ".join(tags[tag] for tag in range(19)) == (
        "Sample Change Command End Update Notice Calibrated Adapted VitalSign Corrected Trial "
        "Angles Counted Signalled Detected Values Summary Beats Gated"
    )
    assert e.BETWEEN_TRIALS == "between trials"


def test_a_header_that_names_no_mode_is_of_balance_and_an_exercise_keeps_its_key():
    stored = {"started_at": "", "settings": {}, "sources": [], "simulated": False}
    header = msgspec.convert(stored, e.Header)
    assert (header.mode, header.info, header.document, header.angles) == (
        "balance",
        None,
        b"",
        False,
    )
    assert msgspec.convert(stored | {"exercise": b"lift"}, e.Header).document == b"lift"
