"""Real people, scored against the labels that come with each data set."""

import pytest
from msgspec.structs import replace
from scipy.spatial.transform import Rotation

from biofeedback.importers.table import Row
from biofeedback.motion.stance import Activity
from tools.score_stance import classify, delays_s, join, load, load_all, shares


def test_legs_gate_walking_and_keep_standing(shared_data):
    runs = [classify(file) for file in load_all(shared_data / "stand_walk_stand")]
    assert shares(runs, "walking")[Activity.STANDING] <= 1
    assert shares(runs, "standing")[Activity.STANDING] >= 98
    onsets_s, returns_s = delays_s(runs)
    assert max(onsets_s) <= 0.22
    assert max(returns_s) <= 1.3


def test_the_trunk_alone_gates_walking_and_keeps_standing(shared_data):
    runs = [classify(file) for file in load_all(shared_data / "hapt")]
    assert shares(runs, "walking")[Activity.STANDING] <= 1
    assert shares(runs, "standing")[Activity.STANDING] >= 95
    assert shares(runs, "lying")[Activity.LYING] >= 90
    assert shares(runs, "sitting")[Activity.SITTING] >= 25


@pytest.mark.parametrize("person", [1, 2, 3, 4])
def test_long_standing_never_pauses_and_sitting_does(shared_data, person):
    standing = load(shared_data / "dsads" / f"p{person}_standing.csv.gz")
    for nodes in (("trunk", "thigh"), ("trunk",)):
        assert {verdict.activity for verdict in classify(standing, nodes)} == {Activity.STANDING}
    sitting = load(shared_data / "dsads" / f"p{person}_sitting.csv.gz")
    run = classify(join(standing[:250], sitting))
    assert shares([run], "sitting")[Activity.SITTING] >= 90


def test_mounting_makes_no_difference(shared_data):
    recording = load(shared_data / "stand_walk_stand" / "elderly_20180605_2.csv.gz")
    mounts = {s.node: Rotation.random(rng=list(s.node.encode())) for s in recording[0][0].samples}

    def remounted(sample):
        acc, gyr = mounts[sample.node].apply([sample.acc, sample.gyr]).tolist()
        return replace(sample, acc=tuple(acc), gyr=tuple(gyr))

    turned = [
        (Row(t, [remounted(s) for s in samples]), label) for (t, samples, _), label in recording
    ]
    assert classify(turned) == classify(recording)
