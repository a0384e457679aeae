"""The words that a factor model's options take, in Python and in a study."""

from typing import Literal

VarForm = Literal["levels", "differences", "vecm"]
Form = Literal[VarForm, "anchored"]
Trend = Literal["n", "c", "ct"]
Criterion = Literal["aic", "bic", "hqic", "fpe"]
LgdFrom = Literal["lgd", "recovery", "loss_rate"]

FORM_WORDS = {
    "levels": "VAR in levels",
    "differences": "VAR in differences",
    "vecm": "VECM",
    "anchored": "anchored form",
}


def model_name(anchored: bool) -> str:
    """Give what findings and reports call the model, after "the"."""
    return "stress model" if anchored else "VAR"
