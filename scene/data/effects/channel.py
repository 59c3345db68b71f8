"""A result in channels of a color attribute, on points that only modifiers make."""

from typing import Any

from ..modifiers.node_trees import Tree
from .shared import anywhere, colors, discarded, finish, fraction

#: For each choice, the channels that it fills.
CHANNELS = {"GREY": (0, 1, 2), "R": (0,), "G": (1,), "B": (2,), "A": (3,)}
#: A new layer, before a channel is filled.
BLANK = (0.0, 0.0, 0.0, 1.0)
_ASIDE = "pim_aside"


def build(
    tree: Tree,
    field: list[Any],
    layer: str,
    channel: str,
    data_type: str,
    domain: str,
    previews: list[str],
) -> None:
    """previews: the colors of results. They are stored anew, so that exporters write them last."""
    share, exists = fraction(tree, *field)
    parts = list(tree.add("FunctionNodeSeparateColor", {0: colors(tree, layer, BLANK)}).outputs)
    for number in CHANNELS[channel]:
        parts[number] = share
    color = tree.add("FunctionNodeCombineColor", dict(enumerate(parts))).outputs[0]
    shape = tree.store(tree.geometry, layer, data_type, color, domain)
    for name in previews:
        own, is_there = tree.attribute(name, "FLOAT_COLOR")
        aside = discarded(tree, tree.store(shape, _ASIDE, "FLOAT_COLOR", own, domain), name)
        last = tree.store(
            aside, name, "FLOAT_COLOR", tree.attribute(_ASIDE, "FLOAT_COLOR")[0], domain
        )
        shape = tree.switch(
            "GEOMETRY", anywhere(tree, is_there), discarded(tree, last, _ASIDE), shape
        )
    finish(tree, exists, shape)
