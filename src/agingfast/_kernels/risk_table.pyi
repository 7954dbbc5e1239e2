from .._types import Floats
from .samples import View

def tabulate_risk(view: View) -> list[Floats]: ...
