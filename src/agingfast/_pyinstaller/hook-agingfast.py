"""Adds to a frozen program what no Python import leads to: data sets, and the kernels' kernels."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

datas = collect_data_files("agingfast.datasets")
hiddenimports = collect_submodules("agingfast._kernels")
