"""Joint angles and the pose of the body, from samples alone: no I/O and no clock."""

from biofeedback.motion.body.body import Body, Mounting, Posture, joint_segments

__all__ = ["Body", "Mounting", "Posture", "joint_segments"]
