import pytest

from biofeedback.errors import BiofeedbackError, InputError
from biofeedback.records.setup import Setup, load_setup
from biofeedback.workflows.choices import configs
from biofeedback.workflows.first_use import DEMO, SetupDraft
from biofeedback.workflows.listening import ANSWERS, EarTest


def test_only_a_checked_setup_is_remembered_and_the_demo_never_replaces_it():
    draft = SetupDraft(None)
    draft.setup = Setup(sources=["serial:COM3"], values={"forward": "-z", "swap_ears": True})
    assert load_setup() is None
    draft.accept("+x")
    checked = Setup(sources=["serial:COM3"], values={"forward": "+x", "swap_ears": True})
    assert load_setup() == checked

    draft.setup = Setup(sources=["serial:COM4"])
    draft.discard()
    assert draft.setup == checked
    draft.setup = Setup(sources=[DEMO])
    draft.accept(None)
    assert (draft.demo, load_setup()) == (True, checked)


def heard(test):
    cue = test.example(0.0)
    return ANSWERS.index("In my left ear" if cue.gain_left > cue.gain_right else "In my right ear")


def test_the_ear_test_passes_only_after_both_ears():
    test, answers = EarTest(), []
    while not test.passed:
        answers.append(heard(test))
        test.answer(answers[-1])
    assert sorted(answers) == [0, 1]


@pytest.mark.parametrize(("answer", "remedy"), [(None, "round"), (2, "mono"), (3, "volume")])
def test_a_wrong_answer_fails_the_ear_test_with_its_remedy(answer, remedy):
    test = EarTest()
    with pytest.raises(BiofeedbackError, match=remedy):
        test.answer(answer or 1 - heard(test))
    assert not test.passed


def test_a_broken_preset_is_listed_but_cannot_be_chosen(biofeedback_home):
    (biofeedback_home / "presets").mkdir()
    (biofeedback_home / "presets" / "mine.toml").write_text("target_factr = 2")
    offered = {config.name: config for config in configs("preset")}
    assert offered["sport"].choose() == "sport"
    with pytest.raises(InputError, match="target_factr"):
        offered["mine"].choose()
