"""The estimates behind overridden parameters, and the overrides' effect on the provision."""

from calib.sections.calibration.figures import FIGURES as PUBLISHED
from calib.sections.kind import Quantity
from calib.sections.outlook.figures import RECOMMENDED

_SETS = {"published": PUBLISHED, "recommended": RECOMMENDED}


FIGURES = (
    *(
        Quantity(
            f"estimated_{one.name}",
            f"{one.label}, estimate",
            "before its override",
            ("overrides", one.name.removeprefix("recommended_"), name, "estimate"),
            rate=one.rate,
            otherwise=one,
            beside=one.beside or one.name,
        )
        for name, figures in _SETS.items()
        for one in figures
    ),
    *(
        Quantity(
            f"{prefix}override_effect",
            f"Effect on {label}",
            "of the overrides",
            ("override_effect", name, "change"),
            otherwise=0.0,
        )
        for name, prefix, label in (
            ("published", "", "provision"),
            ("recommended", "recommended_", "recommended provision"),
        )
    ),
)
