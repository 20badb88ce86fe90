"""While the phone that plays the sound does not get it, the run has lost its signal."""

import pytest

from biofeedback.engine.entries import Command, State
from biofeedback.notices import Action, Notice, Topic
from tests.engine.scripted import Ran, swaying


def times_in(run, state):
    return [round(update.time_s, 2) for update in run.updates if update.state is state]


def test_a_broken_link_is_the_lost_signal_until_the_mode_has_a_new_sample():
    run = Ran(swaying(2), Command(0.52, Action.UNHEARD), Command(1.02, Action.HEARD))
    lost = times_in(run, State.SIGNAL_LOST)
    assert (lost[0], lost[-1]) == (0.55, 1.05)
    assert run.heard[1:] == [(0.55, "LOST")]
    assert run.calls == [(0.52, "hole")]
    assert not [each for each in run.engine.mode.taken if 0.52 < each.time_s < 1.02]
    assert run.engine.score.feedback_s == pytest.approx(2 - 0.55)
    assert run.told(Topic.SIGNAL) == [(0.55, True), (1.1, False)]
    assert "phone" in next(each.text for each in run.all(Notice) if each.warning)


def test_a_run_that_has_not_been_heard_yet_waits_with_no_alarm():
    run = Ran(swaying(6)[1:], Command(0, Action.UNHEARD), Command(5.02, Action.HEARD))
    assert times_in(run, State.FEEDBACK)[0] == run.engine.mode.taken[0].time_s == 5.1
    assert not times_in(run, State.SIGNAL_LOST)
    assert run.calls == [(0, "interrupt")]
