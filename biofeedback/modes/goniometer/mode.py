"""The goniometer. It has no tone: only the signals, and the warning of a hard limit."""

from biofeedback.engine.joint_watch import MAIN_ANGLES
from biofeedback.engine.mode import Mode
from biofeedback.engine.mode_info import ModeInfo
from biofeedback.engine.view import Headline, Mood, View
from biofeedback.motion.angle_names import label
from biofeedback.notices import Action


class Goniometer(Mode):
    info = ModeInfo(
        name="goniometer",
        title="Joint angles",
        report_title="Joint angle report",
        menu="Measure joint angles",
        help="Angles count from the first still pose, which should be upright, arms hanging.",
        nodes=(),
        actions=(Action.ZERO,),
        has_target=False,
        upright=False,
        angles="planes",
    )

    @property
    def ready(self) -> bool:
        return self.run.joints.ready

    def view(self) -> View:
        joints = self.run.joints
        angles = {
            a.name: round(a.value) for a in joints.summaries(self.run.now_s) if a.value is not None
        }
        if not self.ready:
            headline = Headline("KEEP STILL", "Keep still upright, with the arms hanging")
        elif first := next(iter(angles), None):
            headline = Headline(
                f"{label(first)[:13]} {angles[first]}", f"{label(first)}, in degrees"
            )
        else:
            headline = Headline(
                "NO ANGLE", "An angle needs a sensor on each side of a joint", Mood.CAUTION
            )
        main = [f"{label(name)} {value}°" for name, value in angles.items() if name in MAIN_ANGLES]
        return View(
            headline, status="  ".join([f"{headline.sentence}.", *main, joints.hint]).rstrip()
        )

    def restart(self) -> None:
        self.run.joints.zero()

    def sensor_moved(self) -> None:
        """The old zero is kept, since the next still pose may be on the floor."""
