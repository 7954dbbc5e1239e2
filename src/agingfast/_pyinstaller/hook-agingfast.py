"""Adds the data sets to a frozen program: no import leads PyInstaller to them."""

from PyInstaller.utils.hooks import collect_data_files

datas = collect_data_files("agingfast.datasets")
