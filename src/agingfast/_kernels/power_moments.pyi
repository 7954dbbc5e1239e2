from .samples import Kernel, StreamingKernel

class SampleMoment(StreamingKernel):
    def __init__(self, power: float, rate: float) -> None: ...

class CurveMoment(Kernel):
    def __init__(self, power: float, rate: float) -> None: ...
