from types import SimpleNamespace

import pytest

from biofeedback.errors import InputError
from biofeedback.notices import NoticeBoard
from biofeedback.sample import Sample
from biofeedback.workflows.forward_check import ForwardCheck

UPRIGHT = (0.0, 9.8, 0.0)


def lead(poses):
    """Holds each pose for 3 s. Returns the check, and the titles that it showed."""
    check = ForwardCheck(["sim"], serve=None)
    check.probe = probe = SimpleNamespace(now_s=0.0, ended=False, notices=NoticeBoard())
    titles = [check.prompt().title]
    for acc in (acc for acc in poses for _ in range(60)):
        probe.now_s += 0.05
        probe.take = lambda acc=acc: [Sample("trunk", probe.now_s, acc)]
        check.step()
        if check.forward:
            break
        titles.append(check.prompt().title)
    return check, list(dict.fromkeys(titles))


def test_two_leans_give_the_forward_axis():
    check, titles = lead([UPRIGHT, (0.0, 9.7, -1.5), UPRIGHT, (1.5, 9.7, 0.0)])
    assert check.forward == "+z"
    assert titles == ["No signal", "Stand still", "Lean forward", "Stand upright", "Lean right"]


def test_leans_that_disagree_give_no_axis():
    with pytest.raises(InputError, match="do not agree"):
        lead([UPRIGHT, (0.0, 9.7, -1.5), UPRIGHT, (-1.5, 9.7, 0.0)])


def test_the_server_is_started_for_a_phone_alone():
    served = []
    for source in ("sim", "phone"):
        ForwardCheck([source], lambda specs: served.extend(specs) or specs)
    assert [spec.kind for spec in served] == ["phone"]
