"""The former names of ``files``."""

from calib.loaders.formats.files import DataFile as Book
from calib.loaders.formats.files import open_file as open_book

__all__ = ["Book", "open_book"]
