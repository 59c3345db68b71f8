"""What riggers' names say of bones. A name only raises a doubt, which the skin then settles."""

import re
import unicodedata

import numpy as np

from ...support.arrays import Mask
from .skeleton import Skeleton

# Bones that steer others or hold props; that carry a character; and that mark where a chain ends.
HELPER = re.compile(r"\b(ik|pole|target|ctrl|ctl|control|controller|mch)\b|(slot|socket)\b")
ROOT = re.compile(r"root|master")
END = re.compile(r"\b(end|nub)\b")
# What Rigify calls its own.
DEFORMING, MACHINERY = "DEF-", ("ORG-", "MCH-")
_BETWEEN_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[^A-Za-z]+")


def called(skeleton: Skeleton, pattern: re.Pattern[str]) -> Mask:
    """The bones with such a word. Full-width letters count, and any other script parts words."""
    plain = (unicodedata.normalize("NFKC", n) for n in skeleton.names or [""] * len(skeleton))
    return np.array([bool(pattern.search(_BETWEEN_WORDS.sub(" ", n).lower())) for n in plain])


def helpers(skeleton: Skeleton) -> Mask:
    names = skeleton.names
    if all(any(name.startswith(start) for name in names) for start in (DEFORMING, MACHINERY)):
        return np.array([not name.startswith(DEFORMING) for name in names])
    return called(skeleton, HELPER)
