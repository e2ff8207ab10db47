from dataclasses import dataclass

from tsval.schemes.cross import CVBl


@dataclass(kw_only=True)
class RecencyCV(CVBl):
    horizon: int | None = None
