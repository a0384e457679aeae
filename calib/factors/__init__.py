"""The dynamic Vasicek model of the default rate and the LGD.

Start at ``fit.py``, which fits a model, and ``model.py``, which forecasts with one. The model comes
in two families, ``var`` and ``anchored``. Each estimates a ``Process`` from what ``fitting``
prepares, and ``forms.py`` chooses between them. ``forecasting`` needs only that process, so a saved
model can use it. ``validation`` needs the data as well.
"""
