"""Adds to a frozen program the data sets, and the modules that only compiled code imports."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

datas = collect_data_files("agingfast.datasets")
hiddenimports = collect_submodules("agingfast._kernels")
