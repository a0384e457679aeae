"""Copying a bundled study, for a user to edit."""

from pathlib import Path

from calib.common.files import write_file
from calib.errors import CalibError, listing, require_choice
from calib.study.bundled import bundled_names, data_folder
from calib.study.file import STUDY_FILE, load_study


def copy_study(name: str, folder: Path) -> list[str]:
    """Copy the study, its data and their notes into ``folder``, and give the files' names."""
    require_choice("--from", name, bundled_names())
    original = data_folder() / f"{name}.toml"
    sources = load_study(original).study.sources().values()
    tables = [*(path for source in sources for path in source.paths()), "example_loans.csv"]
    copies = {STUDY_FILE: original, "DATA.md": data_folder() / "README.md"}
    copies |= {table: data_folder() / table for table in tables}
    if taken := [file for file in copies if (folder / file).exists()]:
        raise CalibError(
            f"{folder} already has {listing(taken)}. Nothing was changed: choose another folder."
        )
    for file, source in copies.items():
        write_file(folder / file, source.read_bytes())
    return list(copies)
