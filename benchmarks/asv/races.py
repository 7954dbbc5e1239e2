"""The cases of speed.py, for asv to compare two commits by: asv continuous main HEAD"""

import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from cases import CASES

import agingfast as af

BY_NAME = {name: make for cases in CASES.values() for name, make in cases.items()}


class Races:
    params, param_names, timeout = (list(BY_NAME),), ("case",), 300

    def setup(self, case: str) -> None:
        warnings.simplefilter("ignore", af.AgingWarning)
        self.call = BY_NAME[case]().call

    def time_call(self, case: str) -> None:
        self.call()
