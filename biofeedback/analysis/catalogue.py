"""What each measure is called, its unit, and what it means to a patient. In order of display."""

from typing import NamedTuple


class Measure(NamedTuple):
    label: str
    sensor_unit: str
    plate_unit: str
    meaning: str = ""


MEASURES = {
    "rms": Measure("Sway size (RMS)", "m/s²", "cm", "How far you typically sway from the middle."),
    "rms_ap": Measure("RMS forward and back", "m/s²", "cm"),
    "rms_ml": Measure("RMS sideways", "m/s²", "cm"),
    "rms_deg": Measure("Sway as a lean", "°", "", "The lean that would give the same sway size."),
    "rms_ap_deg": Measure("Lean forward and back", "°", ""),
    "rms_ml_deg": Measure("Lean sideways", "°", ""),
    "range": Measure("Range", "m/s²", "cm", "The distance between the two farthest points."),
    "range_ap": Measure("Range forward and back", "m/s²", "cm"),
    "range_ml": Measure("Range sideways", "m/s²", "cm"),
    "mean_distance": Measure("Mean distance", "m/s²", "cm", "Average distance from the middle."),
    "path": Measure("Path", "m/s²", "cm", "The length of the sway line. It grows with time."),
    "mean_velocity": Measure("Mean velocity", "m/s³", "cm/s", "How quickly your sway changes."),
    "ellipse_area": Measure("95% ellipse area", "m²/s⁴", "cm²", "The area that most sway is in."),
    "sway_area": Measure("Sway area", "m²/s⁵", "cm²/s", "The area swept each second."),
    "jerk": Measure("Jerk", "m²/s⁵", "cm²/s", "How jerky the sway is. It grows with time."),
    "mean_frequency_hz": Measure("Mean frequency", "Hz", "Hz", "Sways a second, on average."),
    "median_frequency_hz": Measure("Median frequency", "Hz", "Hz", "Half the sway is slower."),
    "frequency_95_hz": Measure("95% frequency", "Hz", "Hz", "Nearly all the sway is slower."),
    "centroidal_frequency_hz": Measure(
        "Centroidal frequency", "Hz", "Hz", "An average that gives quick sway more weight."
    ),
    "frequency_dispersion": Measure(
        "Frequency dispersion", "", "", "Near 0: one steady rhythm. Near 1: a mix of many."
    ),
    "time_in_target_percent": Measure("Time in target", "%", "%", "Inside the target region."),
    "time_past_limit_percent": Measure("Time past the limit", "%", "%", "Past the limit region."),
    "excursions": Measure("Excursions", "", "", "How many times you left the target."),
    "used_s": Measure("Time measured", "s", "s"),
}
# These do not grow with a trial's length, so conditions and days can be compared by them.
MAIN = ("rms", "ellipse_area", "mean_velocity", "mean_frequency_hz")


def units(*, plate: bool) -> dict[str, str]:
    return {name: m.plate_unit if plate else m.sensor_unit for name, m in MEASURES.items()}


def figure(value: float) -> str:
    """Three significant digits, and no exponent."""
    if abs(value) >= 100 or value == int(value):
        return f"{value:.0f}"
    exponent = int(f"{value:.2e}".partition("e")[2])
    return f"{value:.{min(7, 2 - exponent)}f}"
