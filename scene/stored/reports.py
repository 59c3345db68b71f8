"""Findings about a subject's points, kept so that the vertices behind them can be selected."""

from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import InputError
from ..data import attributes, geometry, mode_switch, session

if TYPE_CHECKING:
    from ...core.results import Finding
    from .subject import Subject


def located(subject: "Subject", findings: "list[Finding]") -> session.Report:
    places: dict[str, list[session.Place]] = {}
    for finding in (each for each in findings if len(each.indices)):
        owners, places[finding.key] = subject.owners(finding.indices), []
        for number, member in enumerate(subject.members):
            if count := attributes.point_count(member.obj.data):
                own = finding.indices[owners == number] - subject.starts[number]
                own = np.unique(member.vertices(own))
                places[finding.key].append(session.Place(member.obj.session_uid, own, count))
    return session.Report(findings, places)


def select(places: list[session.Place]) -> int:
    """Select just these vertices on their objects, and count them."""
    found = [(obj, place) for place in places if (obj := session.find(place.uid))]
    if not found:
        raise InputError("These points are no vertices of an object, and cannot be selected.")
    total = 0
    with mode_switch.object_mode(*(obj for obj, _ in found)):
        if any(attributes.point_count(obj.data) != place.size for obj, place in found):
            raise InputError("Points were added or removed. Run Check Points again.")
        for obj, place in found:
            chosen = np.zeros(place.size, bool)
            chosen[place.indices] = True
            geometry.select(obj, chosen)
            total += int(chosen.sum())
    return total
