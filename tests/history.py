"""A made-up patient's records. The recordings hold a header alone; the measures are stored."""

import random
from datetime import datetime, timedelta

from biofeedback.engine.entries import Header
from biofeedback.modes.catalogue import load_mode
from biofeedback.records import log
from biofeedback.records.rows import Status

START = datetime(2026, 3, 2, 10).astimezone()
MCTSIB = ("eyes open, firm", "eyes closed, firm", "eyes open, foam", "eyes closed, foam")


def file(store, day, overall, scopes=(), mode="balance", status=Status.FINISHED, **facts):
    """`facts` are home and activity, or fields of the header. Returns the session's id."""
    at = START + timedelta(day, minutes=len(store.sessions("p")))
    id, home, activity = f"{at:%Y%m%d-%H%M%S}-0000", facts.pop("home", 0), facts.pop("activity", "")
    usual = {"settings": {}, "sources": [], "simulated": False, "mode": mode}
    header = Header(started_at=at.isoformat(), **usual | facts)
    store.add_session(id, at, header.simulated, header.protocol, status, 240.0)
    store.path_of(id).parent.mkdir(exist_ok=True)
    store.path_of(id).write_bytes(log.opening(header))
    store.assign(id, "p")
    store.place(id, bool(home), activity, 1.0)
    marks = {"measures_version": 2, f"mode:{(header.info or load_mode(mode).info).name}": 1}
    store.save_measures(id, {"all": marks | overall, **dict(scopes)})
    return id


def sway(degrees, **more):
    rms = degrees * 0.171
    return {
        "rms": rms,
        "rms_deg": degrees,
        "ellipse_area": 9 * rms**2,
        "mean_velocity": rms * 3,
    } | more


def training(store, day, degrees, heard=1, falls=0, **facts):
    overall = sway(degrees, feedback_share=heard, time_in_target_percent=90 - 30 * degrees)
    return file(store, day, overall | ({"falls": falls} if falls else {}), **facts)


def mctsib(store, day, degrees, held_s=30, **facts):
    """The last condition fails if it is held for under 30 s."""
    done = {"trials_done": 1, "trials_failed": 0, "held_s": 30}
    scopes = {name: sway(degrees * (1 + n / 2), **done) for n, name in enumerate(MCTSIB)}
    if held_s < 30:
        scopes[MCTSIB[3]] = {"trials_done": 0, "trials_failed": 1, "held_s": held_s}
    overall = sway(9, pooled=1, trials_failed=held_s < 30)
    return file(store, day, overall, scopes, protocol="mCTSIB", **facts)


def readings(store, day, straightest, flexed, **facts):
    overall = {"goniometer.knee_flexed_deg": flexed, "goniometer.knee_straightest_deg": straightest}
    overall |= {"knee_deg_range": flexed - straightest + 3, "trunk_right_deg_range": 0.1}
    return file(store, day, overall, mode="goniometer", **facts)


def exercise(store, day, correct, name="Sit to stand", count=10, **facts):
    overall = {"repetitions": count, "repetitions_correct": correct, "knee_deg_range": 70 + correct}
    overall |= {"correct_percent": 100 * correct / count} if count else {}
    return file(store, day, overall, mode="exercise", protocol=name, **facts)


def six_weeks(store, activity=""):
    """Weekly visits, with training and an exercise at home between them."""
    noise = random.Random(1).gauss
    for day in range(43):
        steadier = 1 - day / 110
        if day % 14 == 0:
            mctsib(store, day, 0.5 * steadier + noise(0, 0.02), 7 + day / 2.2)
            readings(store, day, 15 - day // 5, 82 + day * 2 // 3)
        if day % 7 == 0:
            training(store, day, 0.7 * steadier + noise(0, 0.03))
        if day % 7 in (1, 3, 5) and day != 24:
            degrees = 0.8 * steadier + noise(0, 0.07)
            training(store, day, degrees, falls=day == 17, home=True, activity=activity)
            exercise(store, day, min(10, round(4 + day / 9 + noise(0, 1))), home=True)
