"""The released address of the parameter file's functions, which live in ``calib.stored``."""

from calib.stored.collateral import load_collateral_process
from calib.stored.edits import load_parameter_file
from calib.stored.parameter_file import ParameterFile, json_schema
from calib.stored.parameters import load_parameters

__all__ = [
    "ParameterFile",
    "json_schema",
    "load_collateral_process",
    "load_parameter_file",
    "load_parameters",
]
